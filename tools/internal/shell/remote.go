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
		for info, err := range r.client.List(r.ctx, r.path, &sdk.ListOptions{Sync: r.move}) {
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

// private is the mode of a directory until it has its source's, and without its last bit a file's.
const private = 0o700

func (r remote) mkdir() (bool, error) {
	options := &sdk.MkdirOptions{Parents: true}
	if r.preserve {
		if err := r.client.MkdirAll(r.ctx, r.path[:strings.LastIndex(r.path, "/")+1], nil); err != nil {
			return false, err
		}
		options.Mode = private
	}
	if err := r.client.Mkdir(r.ctx, r.path, options); !errors.Is(err, fs.ErrExist) {
		return err == nil, err
	}
	return false, r.client.MkdirAll(r.ctx, r.path, nil) // which fails for a file
}

func (r remote) finish(source fs.FileInfo, fresh bool) error {
	if r.move && !fresh { // an interrupted move may have made it; the user's own dst stays as private as it is
		info, err := r.stat()
		fresh = err == nil && info.Mode().Perm() == private && r.path != shown(r.args[len(r.args)-1])
	}
	if !fresh || !r.preserve {
		return nil
	}
	return r.liken(source.(*sdk.FileInfo))
}

func (r remote) read(to io.Writer) error { return r.download(r.path, to) }

func (r remote) write(source fs.FileInfo, fill func(io.Writer) error) error {
	options := r.options
	var model *sdk.FileInfo
	if options.Size = source.Size(); r.preserve {
		model = source.(*sdk.FileInfo)
	} else if options.Overwrite {
		model, _ = r.client.Stat(r.ctx, r.path) // whatever is wrong, the create will say
	}
	if model != nil {
		options.Mode = private &^ 0o100
	}
	if r.move && model.Persistence == sdk.Persisted {
		options.WriteType = sdk.CacheThrough
	}
	err := r.create(&options, fill)
	if r.move && errors.Is(err, fs.ErrExist) {
		err = r.checkSame(model, err)
	}
	if err != nil || model == nil {
		return err
	}
	return r.liken(model)
}

func (r remote) create(options *sdk.CreateOptions, fill func(io.Writer) error) error {
	to, err := r.client.Create(r.ctx, r.path, options)
	if err != nil {
		return err
	}
	defer to.Abort()
	if err := fill(to); err != nil {
		return err
	}
	return to.Close()
}

// liken gives a path the attributes of another. Only cp -p insists on the owner.
func (r remote) liken(model *sdk.FileInfo) error {
	err := r.client.Chmod(r.ctx, r.path, model.Mode())
	if err == nil && r.move {
		err = r.carryOver(model)
	}
	if err != nil {
		return err
	}
	if err = r.client.Chown(r.ctx, r.path, model.Owner, model.Group); errors.Is(err, fs.ErrPermission) && (r.move || !r.preserve) {
		_ = r.client.Chown(r.ctx, r.path, "", model.Group) // as far as the user may
		return nil
	}
	return err
}
