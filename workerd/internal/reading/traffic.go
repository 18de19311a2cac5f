package reading

import (
	"io"
	"sync/atomic"

	"github.com/varvefs/varve/thrift/api"
)

// Traffic counts bytes, as api.Traffic describes them.
type Traffic struct{ ShortCircuit, Remote, UFS atomic.Int64 }

// Wire returns the present counts.
func (t *Traffic) Wire() *api.Traffic {
	return &api.Traffic{ShortCircuit: t.ShortCircuit.Load(), Remote: t.Remote.Load(), Ufs: t.UFS.Load()}
}

type counted struct {
	io.ReadCloser
	bytes *atomic.Int64
}

func (c counted) Read(p []byte) (int, error) {
	n, err := c.ReadCloser.Read(p)
	c.bytes.Add(int64(n))
	return n, err
}
