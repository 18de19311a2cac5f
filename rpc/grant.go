package rpc

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// A Signer makes and checks grants. A signed grant is the encoded Grant
// followed by its HMAC-SHA256.
type Signer struct {
	macs sync.Pool
}

// NewSigner returns a Signer for the cluster's key.
func NewSigner(key []byte) *Signer {
	return &Signer{macs: sync.Pool{New: func() any { return hmac.New(sha256.New, key) }}}
}

// Sign returns the form of grant that clients carry.
func (s *Signer) Sign(grant *api.Grant) []byte {
	body := codec.Append(make([]byte, 0, 192), grant)
	return s.appendMAC(body, body)
}

func (s *Signer) appendMAC(dst, body []byte) []byte {
	mac := s.macs.Get().(hash.Hash)
	defer s.macs.Put(mac)
	mac.Reset()
	mac.Write(body)
	return mac.Sum(dst)
}

// Check returns what a signed grant says, if it is genuine and has not expired.
func (s *Signer) Check(signed []byte, now time.Time) (*api.Grant, error) {
	end := len(signed) - sha256.Size
	if end < 0 || !hmac.Equal(signed[end:], s.appendMAC(nil, signed[:end])) {
		return nil, errs.New(errs.Permission, "the grant is missing, or was not signed by this cluster's master")
	}
	grant := new(api.Grant)
	if err := codec.Decode(signed[:end], grant); err != nil {
		return nil, errs.New(errs.Invalid, "malformed grant: %v", err)
	}
	if late := now.Sub(time.UnixMilli(grant.ExpiresMs)); late > 0 {
		return nil, errs.New(errs.GrantExpired, "the grant expired %v ago; if it is new, the clocks of master and worker disagree", late.Round(time.Millisecond))
	}
	return grant, nil
}
