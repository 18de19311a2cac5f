package hdfs

import (
	"context"
	"io"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/errs"
)

// A handle is an open file or directory, with its session.
type handle struct {
	*session
	pool *pool
	file *gohdfs.FileReader
}

// open calls prepare as part of the opening, so perhaps several times.
func (s *store) open(ctx context.Context, name string, prepare func(*gohdfs.FileReader, *gohdfs.Client) error) (h *handle, err error) {
	err = s.persist(ctx, func() (err error) {
		h = &handle{pool: s.pool}
		if h.session, err = s.take(ctx); err != nil {
			return err
		}
		if err = h.watch(ctx, func() (err error) {
			if h.file, err = h.Open(name); err != nil {
				return err
			}
			return prepare(h.file, h.Client)
		}); err != nil {
			_ = h.Close()
		}
		return err
	})
	return h, err
}

func (h *handle) Close() error {
	if h.file != nil {
		_ = h.file.Close() // it was only read
	}
	h.pool.giveBack(h.session)
	return nil
}

var errChanged = errs.New(errs.Changed, "another program has changed or deleted the file")

func (s *store) Read(ctx context.Context, p, version string, offset, length int64) (io.ReadCloser, error) {
	name, err := s.name(p)
	if err != nil {
		return nil, err
	}
	h, err := s.open(ctx, name, func(file *gohdfs.FileReader, c *gohdfs.Client) error {
		switch found := file.Stat(); {
		case describe(found).Version != version:
			return errChanged
		case erasureCoded(found):
			return errErasureCoded
		case offset+length > found.Size():
			return errs.New(errs.Invalid, "the range ends beyond the file")
		}
		// An empty read fetches the blocks, by name. They are the version's if the
		// file is still the same afterwards, and they never change.
		if _, err := file.Read(nil); err != nil && length > 0 {
			return err
		}
		if again, err := stat(c, name); err != nil {
			return err
		} else if describe(again).Version != version {
			return errChanged
		}
		_, err := file.Seek(offset, io.SeekStart)
		return err
	})
	if err != nil && kindOf(err) == errs.NotFound {
		err = errChanged
	}
	if err != nil {
		return nil, s.explain("read", name, err)
	}
	return &reader{handle: h, store: s, ctx: ctx, name: name, left: length}, nil
}

type reader struct {
	*handle
	store *store
	ctx   context.Context
	name  string
	left  int64
}

// Read gives no bytes along with an error, which may be that of their checksums.
func (r *reader) Read(p []byte) (n int, err error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	if err := r.watch(r.ctx, func() (err error) {
		breaks := r.breaks.Load()
		// The library passes on what it has of a packet that breaks off, unchecked.
		if n, err = r.file.Read(p[:min(int64(len(p)), r.left)]); err == nil && r.breaks.Load() != breaks {
			err = errs.New(errs.Unavailable, "the connection to a datanode broke")
		}
		return err
	}); err != nil {
		return 0, r.store.explain("read", r.name, errs.New(errs.Unavailable, "%v", err))
	}
	r.left -= int64(n)
	return n, nil
}
