// Package paths has the rules for names that all stores share.
package paths

import (
	"path"
	"regexp"
	"strings"

	"github.com/varvefs/varve/internal/errs"
)

// Staging is the directory of a store's root in which files wait to be published.
// No path can name it.
const Staging = ".varve-staging"

// ErrTaken is why a publish does not replace what it finds.
var ErrTaken = errs.New(errs.Exists, "another program has taken the name; rename or remove one of the two")

// Relative returns a path without its first slash, so empty for the root.
func Relative(p string) (string, error) {
	name := strings.TrimPrefix(path.Clean("/"+p), "/")
	if first, _, _ := strings.Cut(name, "/"); first == Staging {
		return "", errs.New(errs.Invalid, "the name /%s is reserved for Varve's unfinished files", Staging)
	}
	return name, nil
}

// Check refuses a path that is reserved, or has a name of more than longest bytes.
func Check(p string, longest int) error {
	for name := range strings.SplitSeq(p, "/") {
		if len(name) > longest {
			return errs.New(errs.Invalid, "a name has %d bytes; the under-store's limit is %d", len(name), longest)
		}
	}
	_, err := Relative(p)
	return err
}

var validID = regexp.MustCompile(`^[A-Za-z0-9-]{1,100}$`)

// Staged returns where a staged file is, relative to the root.
func Staged(id string) (string, error) {
	if !validID.MatchString(id) {
		return "", errs.New(errs.Invalid, "%.100q is not a staging id", id)
	}
	return Staging + "/" + id, nil
}
