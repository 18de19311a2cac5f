package local

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

// atStaged is like at, for a staged file.
func (s *store) atStaged(op, id string, do func(root *os.Root, name string) error) error {
	name, err := paths.Staged(id)
	if err != nil {
		return err
	}
	return s.inRoot(op, name, func(root *os.Root) error { return do(root, name) })
}

func (s *store) Stage(_ context.Context, id string) (ufs.Upload, error) {
	u := &upload{store: s, id: id}
	err := s.atStaged("create", id, func(root *os.Root, name string) (err error) {
		if err := mkdir(root, stagingDir, nil); err != nil {
			return err
		}
		u.file, err = root.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
		return err
	})
	if err != nil {
		return nil, err
	}
	return u, nil
}

type upload struct {
	store *store
	id    string
	file  *os.File
}

func (u *upload) Write(p []byte) (int, error) {
	n, err := u.file.Write(p)
	return n, u.store.explain("write", path.Join(stagingDir, u.id), err)
}

// Finish's receipt is the file's version, by which a repeated Publish knows it.
func (u *upload) Finish() (receipt string, err error) {
	err = u.store.atStaged("write", u.id, func(root *os.Root, name string) error {
		if err := errors.Join(u.file.Sync(), u.file.Close()); err != nil {
			return err
		}
		found, err := root.Stat(name)
		if err != nil {
			return err
		}
		receipt = versionOf(found)
		return flush(root, stagingDir)
	})
	if err != nil {
		u.Abort()
	}
	return receipt, err
}

// Abort can leave the file, for the master's sweep to discard.
func (u *upload) Abort() {
	_ = u.file.Close()
	_ = u.store.Discard(context.Background(), u.id)
}

func (s *store) Publish(_ context.Context, staged ufs.Staged, p string, attrs ufs.Attrs, replace bool) (info ufs.Info, err error) {
	from, err := paths.Staged(staged.ID)
	if err != nil {
		return info, err
	}
	err = s.at("publish", p, func(root *os.Root, to string) error {
		present, presentErr := root.Lstat(to)
		file, err := root.Lstat(from)
		switch {
		case absent(err) && presentErr == nil && versionOf(present) == staged.Receipt:
			info = s.describe(path.Base(p), present)
			return flush(root, path.Dir(to))
		case absent(err):
			return errs.New(errs.NotFound, "the staged file is gone; do master and workers see the same folder?")
		case err != nil:
			return err
		case versionOf(file) != staged.Receipt || file.Size() != staged.Length:
			return errs.New(errs.Invalid, "the staged file of %d bytes is not the finished one of %d", file.Size(), staged.Length)
		case presentErr == nil && (present.IsDir() || !replace):
			return paths.ErrTaken
		case presentErr != nil && !absent(presentErr):
			return presentErr
		}
		if err := setAttrs(root, from, attrs); err != nil {
			return err
		}
		if file, err = root.Lstat(from); err != nil {
			return err
		}
		info = s.describe(path.Base(p), file)
		return move(root, from, to, replace)
	})
	return info, err
}

func (s *store) ListStaged(ctx context.Context) iter.Seq2[ufs.Info, error] {
	return func(yield func(ufs.Info, error) bool) {
		err := s.inRoot("list", stagingDir, func(root *os.Root) error { return s.list(ctx, root, stagingDir, yield) })
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			yield(ufs.Info{}, err)
		}
	}
}

func (s *store) Discard(_ context.Context, id string) error {
	return s.atStaged("remove", id, func(root *os.Root, name string) error {
		if err := root.Remove(name); !absent(err) {
			return err
		}
		return nil
	})
}
