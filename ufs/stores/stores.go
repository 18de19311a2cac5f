// Package stores opens an under-store by its URI. It is the one place that
// knows the schemes.
package stores

import (
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/local"
)

// Open returns the store at uri: an absolute path, with or without file://.
// With create, it makes the root if that is missing.
func Open(uri string, create bool) (ufs.Store, error) {
	path := strings.TrimPrefix(uri, "file://")
	if !strings.HasPrefix(path, "/") {
		scheme, _, _ := strings.Cut(uri, ":") // the rest may hold a password
		return nil, errs.New(errs.Unsupported, "there is no driver for under-stores of the kind %q; use an absolute local path", scheme)
	}
	if create {
		if err := local.Create(path); err != nil {
			return nil, err
		}
	}
	return local.New(path), nil
}
