package local

import (
	"context"
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/varvefs/varve/internal/errs"
)

func (s *store) Read(_ context.Context, p, version string, offset, length int64) (io.ReadCloser, error) {
	r := &reader{store: s, path: p, version: version, offset: offset, left: length}
	err := s.at("read", p, func(root *os.Root, name string) (err error) {
		// Without O_NONBLOCK, a FIFO put in the file's place would block.
		r.file, err = root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if absent(err) || escapes(err) {
			return errs.New(errs.Changed, "the file is gone")
		}
		if err != nil {
			return err
		}
		if err := r.checkVersion(); err != nil {
			return errors.Join(err, r.file.Close())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r, nil
}

type reader struct {
	store         *store
	file          *os.File
	path, version string
	offset, left  int64
}

func (r *reader) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.file.ReadAt(p[:min(int64(len(p)), r.left)], r.offset)
	// A write moves the file's time before it changes a byte, so checking after
	// the read catches every write that began before it.
	if changed := r.checkVersion(); changed != nil {
		err = changed
	} else if errors.Is(err, io.EOF) {
		err = errs.New(errs.Invalid, "the range ends beyond the file")
	}
	if err != nil {
		return 0, r.store.explain("read", r.path, err)
	}
	r.offset, r.left = r.offset+int64(n), r.left-int64(n)
	return n, nil
}

func (r *reader) checkVersion() error {
	found, err := r.file.Stat()
	if err == nil && (!found.Mode().IsRegular() || versionOf(found) != r.version) {
		return errs.New(errs.Changed, "another program has changed the file")
	}
	return err
}

func (r *reader) Close() error { return r.file.Close() }
