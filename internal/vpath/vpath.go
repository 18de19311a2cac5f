// Package vpath handles paths in Varve's namespace. A clean path starts with a
// slash and has no empty, "." or ".." name. Every other character is literal.
package vpath

import (
	"iter"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/varvefs/varve/internal/errs"
)

// The stated limits.
const (
	MaxPath  = 4096
	MaxName  = 1024
	MaxDepth = 1000
)

// Clean returns the clean form of an absolute path, or says what is wrong with it.
func Clean(p string) (string, error) {
	switch {
	case len(p) > MaxPath:
		return "", errs.New(errs.Invalid, "the path has %d bytes; the limit is %d", len(p), MaxPath)
	case !strings.HasPrefix(p, "/"):
		return "", errs.New(errs.Invalid, "the path must start with /")
	case strings.IndexByte(p, 0) >= 0:
		return "", errs.New(errs.Invalid, "the path contains a NUL byte")
	case !utf8.ValidString(p):
		return "", errs.New(errs.Invalid, "the path is not valid UTF-8")
	}
	depth := 0
	for name := range strings.SplitSeq(p, "/") {
		switch {
		case name == "" || name == ".":
		case name == "..":
			if depth--; depth < 0 {
				return "", errs.New(errs.Invalid, "the path leads above the root")
			}
		case len(name) > MaxName:
			return "", errs.New(errs.Invalid, "a name has %d bytes; the limit is %d", len(name), MaxName)
		default:
			depth++
		}
	}
	if depth > MaxDepth {
		return "", errs.New(errs.Invalid, "the path is %d deep; the limit is %d", depth, MaxDepth)
	}
	return path.Clean(p), nil
}

// Join appends one name to a clean path.
func Join(dir, name string) string {
	if dir == "/" {
		return dir + name
	}
	return dir + "/" + name
}

// Steps yields the path of each entry on the way from the root to the clean
// path p, with that entry's name. The root itself is left out.
func Steps(p string) iter.Seq2[string, string] {
	return func(yield func(prefix, name string) bool) {
		for start := 1; start < len(p); {
			end := len(p)
			if i := strings.IndexByte(p[start:], '/'); i >= 0 {
				end = start + i
			}
			if !yield(p[:end], p[start:end]) {
				return
			}
			start = end + 1
		}
	}
}

// Within reports whether the clean path p is dir or lies below it.
func Within(p, dir string) bool {
	return dir == "/" || p == dir || strings.HasPrefix(p, dir) && p[len(dir)] == '/'
}

// SplitURI splits alluxio://host:port,host:port/path, or the same with varve.
// Anything else is all path. Nothing is unescaped.
func SplitURI(name string) (masters []string, p string) {
	scheme, rest, _ := strings.Cut(name, "://")
	if scheme == name || scheme != "alluxio" && scheme != "varve" {
		return nil, name
	}
	authority, p, _ := strings.Cut(rest, "/")
	return strings.FieldsFunc(authority, func(r rune) bool { return r == ',' || r == ';' || r == '+' }), "/" + p
}
