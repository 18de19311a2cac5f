package shell

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

// local is a place on this machine.
type local struct {
	*copier
	path string
}

func (c *copier) local(arg string) (place, error) {
	if arg == "" {
		return nil, errors.New("the local path is empty")
	}
	path, err := filepath.Abs(strings.TrimPrefix(arg, "file://"))
	return local{c, path}, err
}

func (c *copier) locals(pattern string) iter.Seq2[place, error] {
	return func(yield func(place, error) bool) {
		if pattern == "-" {
			yield(standard{local{c, pattern}}, nil)
			return
		}
		names, literal := []string{pattern}, strings.TrimPrefix(pattern, "file://")
		if _, err := os.Lstat(literal); err != nil {
			if matches, _ := filepath.Glob(onlyStars(literal)); len(matches) > 0 { // it is well formed
				names = matches
			}
		}
		for _, name := range names {
			if !yield(c.local(name)) {
				return
			}
		}
	}
}

func (l local) String() string             { return "file://" + l.path }
func (l local) child(name string) place    { return local{l.copier, filepath.Join(l.path, name)} }
func (l local) stat() (fs.FileInfo, error) { return os.Stat(l.path) }

func (l local) list() iter.Seq2[fs.FileInfo, error] {
	return func(yield func(fs.FileInfo, error) bool) {
		dir, err := os.Open(l.path)
		if err == nil {
			defer dir.Close()
		}
		for err == nil {
			var names []string
			names, err = dir.Readdirnames(1000)
			slices.Sort(names)
			for _, name := range names {
				if !yield(l.child(name).stat()) {
					return
				}
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(nil, err)
		}
	}
}

// size follows no link to a directory, and so meets no loop.
func (l local) size(ctx context.Context) (total int64) {
	top, _ := filepath.EvalSymlinks(l.path)
	_ = filepath.WalkDir(top, func(path string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			total += info.Size()
		}
		return ctx.Err()
	})
	return total
}

func (l local) mkdir() (bool, error) {
	if existing, err := l.stat(); err == nil && existing.IsDir() {
		return false, nil
	}
	return true, os.MkdirAll(l.path, 0o777)
}

func (local) finish(fs.FileInfo, bool) error { return nil }

func (l local) read(to io.Writer) error {
	from, err := os.Open(l.path)
	if err != nil {
		return err
	}
	defer from.Close()
	return pour(l.ctx, from, to)
}

// pour gives up on a pipe that has not ended when ctx does.
func pour(ctx context.Context, from *os.File, to io.Writer) error {
	if info, err := from.Stat(); err == nil && info.Mode().IsRegular() {
		_, err := io.Copy(to, from)
		return err
	}
	// The read that blocks must not hold the writer, which is about to be aborted.
	out, in := io.Pipe()
	go func() {
		_, err := io.CopyBuffer(in, struct{ io.Reader }{from}, make([]byte, 1<<20))
		_ = in.CloseWithError(err)
	}()
	defer context.AfterFunc(ctx, func() { _ = in.CloseWithError(ctx.Err()) })()
	defer out.Close()
	if _, err := io.Copy(to, out); err != nil {
		return err
	}
	// An interrupt at a terminal ends the program before the pipe too, which looks like its end.
	backoff.Sleep(ctx, 20*time.Millisecond)
	return ctx.Err()
}

// write puts a file in place only once it is whole and on the disk.
func (l local) write(_ fs.FileInfo, fill func(io.Writer) error) error {
	dst := l.path
	old, statErr := os.Stat(dst)
	if statErr == nil && !old.Mode().IsRegular() { // a device or a pipe, which a rename would replace
		to, err := os.OpenFile(dst, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(fill(to), to.Close())
	}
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
	if statErr == nil { // a private file stays so, from the first byte
		err = to.Chmod(old.Mode().Perm())
	}
	if err == nil {
		err = fill(to)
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

const standardInput = "standard input"

// standard is a place that can only be read.
type standard struct{ local }

func (standard) String() string             { return standardInput }
func (standard) stat() (fs.FileInfo, error) { return os.Stdin.Stat() }
func (standard) size(context.Context) int64 { return 0 }
func (s standard) read(to io.Writer) error  { return pour(s.ctx, os.Stdin, to) }
