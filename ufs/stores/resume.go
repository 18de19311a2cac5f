package stores

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/ufs"
)

// maxFruitless is how many times in a row a read may break off with no new byte.
const maxFruitless = 4

var resumeDelay = backoff.Policy{Base: 20 * time.Millisecond, Max: time.Second}

// resuming asks again for the rest of a read that breaks off. The version ties the
// pieces together.
type resuming struct{ ufs.Store }

func (s resuming) Read(ctx context.Context, path, version string, offset, length int64) (io.ReadCloser, error) {
	from, err := s.Store.Read(ctx, path, version, offset, length)
	if err != nil {
		return nil, err
	}
	return &resumer{ctx: ctx, from: from, reopen: func(done int64) (io.ReadCloser, error) {
		return s.Store.Read(ctx, path, version, offset+done, length-done)
	}}, nil
}

type resumer struct {
	ctx       context.Context
	from      io.ReadCloser // nil after it broke off
	reopen    func(done int64) (io.ReadCloser, error)
	done      int64
	fruitless int
}

func (r *resumer) Read(p []byte) (int, error) {
	for {
		if r.from == nil {
			from, err := r.reopen(r.done)
			if err != nil {
				return 0, err
			}
			r.from = from
		}
		n, err := r.from.Read(p)
		if r.done += int64(n); n > 0 {
			r.fruitless = 0
		}
		if !errors.Is(err, ufs.ErrUnavailable) {
			return n, err
		}
		if _ = r.Close(); n > 0 {
			return n, nil
		}
		if r.fruitless++; r.fruitless > maxFruitless || !backoff.Sleep(r.ctx, resumeDelay.Delay(r.fruitless)) {
			return 0, err
		}
	}
}

func (r *resumer) Close() (err error) {
	if r.from != nil {
		err, r.from = r.from.Close(), nil
	}
	return err
}
