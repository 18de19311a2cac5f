package shell

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

func copyToLocal(a *app.App) *cobra.Command {
	return connected(a, "copyToLocal <src> <dst>", "Copy a file, or a directory's contents, out of Varve", cobra.ExactArgs(2), func(s *session) error {
		dst, err := localPath(s.args[1])
		if err != nil {
			return err
		}
		info, err := s.client.Stat(s.ctx, s.args[0])
		if err != nil {
			return err
		}
		if info.IsDir() {
			return s.saveTree(info.Path, dst)
		}
		if existing, err := os.Stat(dst); err == nil && existing.IsDir() || strings.HasSuffix(s.args[1], "/") {
			dst = filepath.Join(dst, info.Name())
		}
		return s.save(info.Path, dst)
	})
}

func (s *session) saveTree(src, dst string) error {
	if existing, err := os.Stat(dst); err != nil || !existing.IsDir() {
		if err := os.MkdirAll(dst, 0o777); err != nil {
			return err
		}
		s.Say("Create directory: file://%s", dst)
	}
	for info, err := range s.client.List(s.ctx, src, nil) {
		if err != nil || s.ctx.Err() != nil {
			return cmp.Or(err, s.ctx.Err())
		}
		if info.IsDir() {
			s.report(s.saveTree(info.Path, filepath.Join(dst, info.Name())))
		} else {
			s.report(s.save(info.Path, filepath.Join(dst, info.Name())))
		}
	}
	return s.ctx.Err()
}

func (s *session) save(src, dst string) (err error) {
	if existing, statErr := os.Stat(dst); statErr == nil && !existing.Mode().IsRegular() {
		err = s.pour(src, dst)
	} else {
		err = s.replace(src, dst)
	}
	if err == nil {
		s.Say("Copied %s to file://%s", src, dst)
	}
	return err
}

// pour writes into a device or a pipe, which a rename would replace.
func (s *session) pour(src, dst string) error {
	to, err := os.OpenFile(dst, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(s.download(src, to), to.Close())
}

// replace puts a file in place only once it is whole and on the disk.
func (s *session) replace(src, dst string) error {
	if target, err := filepath.EvalSymlinks(dst); err == nil {
		dst = target
	}
	if err := os.MkdirAll(filepath.Dir(dst), 0o777); err != nil {
		return err
	}
	to, err := os.OpenFile(filepath.Join(filepath.Dir(dst), ".varve-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fmt.Errorf("write %s: %w", dst, errors.Unwrap(err))
	}
	if old, statErr := os.Stat(dst); statErr == nil { // a private file stays so, from the first byte
		err = to.Chmod(old.Mode().Perm())
	}
	if err == nil {
		err = s.download(src, to)
	}
	if err == nil {
		err = to.Sync()
	}
	if err = cmp.Or(err, to.Close()); err == nil {
		err = os.Rename(to.Name(), dst)
	}
	if err != nil {
		_ = os.Remove(to.Name()) // the first error is the one to tell
	}
	return err
}
