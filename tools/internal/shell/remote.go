package shell

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"strings"

	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/sdk"
)

// remote is a place in Varve.
type remote struct {
	*copier
	path string
}

func (c *copier) remote(arg string) place { return remote{c, shown(arg)} }

func (c *copier) remotes(pattern string) iter.Seq2[place, error] {
	return func(yield func(place, error) bool) {
		for path, err := range c.expand(pattern) {
			if !yield(c.remote(path), err) {
				return
			}
		}
	}
}

// contains reports whether one place in Varve is another, or above it.
func contains(outer, inner place) bool {
	_, isRemote := outer.(remote)
	_, dir := vpath.SplitURI(outer.String())
	_, path := vpath.SplitURI(inner.String())
	return isRemote && strings.HasPrefix(path, "/") && vpath.Within(path, dir)
}

func (r remote) String() string { return r.path }

func (r remote) child(name string) place {
	return remote{r.copier, strings.TrimSuffix(r.path, "/") + "/" + strings.TrimPrefix(name, "/")}
}

func (r remote) stat() (fs.FileInfo, error) { return r.client.Stat(r.ctx, r.path) }

func (r remote) list() iter.Seq2[fs.FileInfo, error] {
	return func(yield func(fs.FileInfo, error) bool) {
		for info, err := range r.client.List(r.ctx, r.path, nil) {
			if !yield(info, err) {
				return
			}
		}
	}
}

func (r remote) size(ctx context.Context) int64 {
	sum, _ := r.client.Summarize(ctx, r.path)
	return sum.Size
}

func (r remote) mkdir() (bool, error) {
	if err := r.client.Mkdir(r.ctx, r.path, &sdk.MkdirOptions{Parents: true}); !errors.Is(err, fs.ErrExist) {
		return err == nil, err
	}
	return false, r.client.MkdirAll(r.ctx, r.path, nil) // which fails for a file
}

func (r remote) read(to io.Writer) error { return r.download(r.path, to) }

func (r remote) write(source fs.FileInfo, fill func(io.Writer) error) error {
	options := r.options
	if options.Size = source.Size(); r.adapt != nil {
		r.adapt(source, &options)
	}
	to, err := r.client.Create(r.ctx, r.path, &options)
	if err != nil {
		return err
	}
	defer to.Abort()
	if err := fill(to); err != nil {
		return err
	}
	return to.Close()
}
