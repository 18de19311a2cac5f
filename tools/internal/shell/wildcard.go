package shell

import (
	"errors"
	"io/fs"
	"iter"
	"path"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
)

// onlyStars turns a name into a pattern of package path in which only * is special.
var onlyStars = strings.NewReplacer(`\`, `\\`, `?`, `\?`, `[`, `\[`).Replace

// expand yields the paths that a pattern matches, in order, or an error if there are
// none. A path that exists stands for itself, so that every name can be reached.
func (s *session) expand(pattern string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		if !strings.Contains(pattern, "*") {
			yield(pattern, nil)
			return
		}
		if _, err := s.client.Stat(s.ctx, pattern); !errors.Is(err, fs.ErrNotExist) {
			yield(pattern, err)
			return
		}
		_, whole := vpath.SplitURI(pattern)
		matched := false
		s.match("/", strings.Split(path.Clean(whole), "/")[1:], func(found string, err error) bool {
			matched = true
			return yield(found, err)
		})
		if !matched {
			yield("", &fs.PathError{Op: "match", Path: pattern, Err: errs.NotFound})
		}
	}
}

// match reports whether to go on.
func (s *session) match(dir string, names []string, yield func(string, error) bool) bool {
	for len(names) > 0 && !strings.Contains(names[0], "*") {
		dir, names = vpath.Join(dir, names[0]), names[1:]
	}
	if len(names) == 0 {
		_, err := s.client.Stat(s.ctx, dir)
		return errors.Is(err, fs.ErrNotExist) || yield(dir, err)
	}
	for info, err := range s.client.List(s.ctx, dir, nil) {
		if err != nil {
			return errors.Is(err, fs.ErrNotExist) || yield("", err)
		}
		switch fits, _ := path.Match(onlyStars(names[0]), info.Name()); { // it is well formed
		case !fits || info.Path == dir:
		case len(names) == 1 && !yield(info.Path, nil), len(names) > 1 && info.IsDir() && !s.match(info.Path, names[1:], yield):
			return false
		}
	}
	return true
}
