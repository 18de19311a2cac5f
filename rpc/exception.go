package rpc

import (
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// Reply converts a handler's result for the generated code, which recognises
// an exception only by its exact type.
func Reply[T any](response *T, err error) (*T, error) {
	if err != nil {
		return nil, ToException(err)
	}
	return response, nil
}

// ToException gives an error its form on the wire.
func ToException(err error) *api.VarveException {
	return &api.VarveException{Kind: api.ErrorKind(errs.KindOf(err)), Message: err.Error()}
}

// FromException is the reverse.
func FromException(e *api.VarveException) error {
	kind := errs.Kind(e.Kind)
	if kind == 0 {
		kind = errs.Internal
	}
	return errs.New(kind, "%s", e.Message)
}
