package s3

import (
	"context"
	"slices"
	"strings"

	"github.com/varvefs/varve/internal/errs"
)

// Remove with all takes no file of the directory's own name, which it may be hiding.
func (s *store) Remove(ctx context.Context, p string, all bool) error {
	key, err := s.key(p)
	if err != nil {
		return err
	}
	found := finding{dir: all}
	if !all {
		found, err = s.look(ctx, key)
	}
	switch {
	case err != nil:
	case found.dir:
		err = s.eachBatch(ctx, key, func(batch []object) error {
			if !all && slices.ContainsFunc(batch, func(o object) bool { return o.key != key+"/" && o.key != key+s.MarkerSuffix }) {
				return s.explain("remove", key, errs.New(errs.NotEmpty, "directory not empty"))
			}
			for i, o := range batch {
				batch[i] = object{key: o.key} // whatever its version is by now
			}
			return s.deleteAll(ctx, batch)
		})
	case found.head != nil:
		err = s.deleteOne(ctx, key)
	}
	if err == nil {
		s.keepParent(ctx, key)
	}
	return err
}

// eachBatch passes on all objects of a directory, at any depth, to a function that
// takes them away. Markers come after what is below them, and the directory's own
// last, since a server with real directories cannot delete them sooner.
func (s *store) eachBatch(ctx context.Context, key string, take func([]object) error) error {
	var open []object // markers that later keys may lie below, the outermost first
	if s.MarkerSuffix != "/" {
		if marker, err := s.head(ctx, key+s.MarkerSuffix); err != nil {
			return err
		} else if marker.head != nil {
			open = append(open, marker.object)
		}
	}
	for page, err := range s.pages(ctx, below(key), "") {
		if err != nil {
			return err
		}
		var files, markers []object
		for _, o := range page.objects {
			if strings.HasSuffix(o.key, "/") {
				open = append(open, o)
			} else {
				files = append(files, o)
			}
		}
		open = slices.DeleteFunc(open, func(o object) bool {
			done := page.next == "" || strings.HasSuffix(o.key, "/") && !page.empty() && !strings.HasPrefix(page.last(), o.key)
			if done {
				markers = append(markers, o)
			}
			return done
		})
		slices.Reverse(markers)
		if batch := slices.Concat(files, markers); len(batch) > 0 {
			if err := take(batch); err != nil {
				return err
			}
		}
	}
	return nil
}
