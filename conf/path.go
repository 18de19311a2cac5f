package conf

import (
	"errors"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"
)

// An anchor is the folder from which a relative path starts.
type anchor int

const (
	notAPath anchor = iota
	fromWorkDir
	fromCurrentDir // for the keys that are needed to find the work dir
)

var (
	path     = kind{name: "path", normalize: normalizePath, placed: true, anchor: fromWorkDir}
	basePath = kind{name: "path", normalize: normalizePath, placed: true, anchor: fromCurrentDir}
	// location leaves the scheme of a URI for the role that needs it to judge.
	location  = kind{name: "path or URI", normalize: normalizeLocation, placed: true, anchor: fromWorkDir}
	subfolder = kind{name: "relative path", normalize: normalizeSubfolder, placed: true}
)

var (
	schemePattern = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]+):/`)
	drivePattern  = regexp.MustCompile(`^[A-Za-z]:`)
)

// schemeOf returns the scheme of a URI in lower case, or "" for a path.
func schemeOf(s string) string {
	if m := schemePattern.FindStringSubmatch(s); m != nil {
		return strings.ToLower(m[1])
	}
	return ""
}

func normalizeLocation(s string) (string, error) {
	switch {
	case strings.ContainsFunc(s, unicode.IsControl):
		return "", errors.New(`holds a control character (in a site file, write \\ for a backslash)`)
	case drivePattern.MatchString(s):
		return "", errors.New("is a Windows path")
	case len(s) > 4096:
		return "", errors.New("is longer than the 4096 bytes that a path may have")
	case schemeOf(s) != "file":
		return s, nil
	}
	// Percent signs stay as they are: names are literal throughout Varve.
	rest, hasAuthority := strings.CutPrefix(s[len("file:"):], "//")
	if hasAuthority {
		rest = strings.TrimPrefix(rest, "localhost")
	}
	if !strings.HasPrefix(rest, "/") {
		return "", errors.New("names a host (a local folder has three slashes: file:///data)")
	}
	return rest, nil
}

func normalizePath(s string) (string, error) {
	s, err := normalizeLocation(s)
	if err == nil && schemeOf(s) != "" {
		return "", errors.New("is not a local path")
	}
	return s, err
}

func normalizeSubfolder(s string) (string, error) {
	s, err := normalizePath(s)
	if err != nil {
		return "", err
	}
	if s = filepath.Clean(strings.Trim(s, "/")); s == "." || !filepath.IsLocal(s) {
		return "", errors.New("does not name a folder inside each tier folder")
	}
	return s, nil
}

// anchorPaths makes the local paths in a normalized value absolute.
func (r *resolver) anchorPaths(k kind, value string) (string, error) {
	if k.anchor == notAPath {
		return value, nil
	}
	if !k.list {
		return r.absolute(value, k.anchor)
	}
	paths := splitList(value)
	for i, p := range paths {
		abs, err := r.absolute(p, k.anchor)
		if err != nil {
			return "", err
		}
		if strings.Contains(abs, ",") {
			return "", errors.New("starts from a folder with a comma in its name, which a list cannot hold")
		}
		paths[i] = abs
	}
	return strings.Join(paths, ","), nil
}

func (r *resolver) absolute(p string, from anchor) (string, error) {
	switch {
	case schemeOf(p) != "":
		return p, nil
	case filepath.IsAbs(p):
		return filepath.Clean(p), nil
	case p == "~" || strings.HasPrefix(p, "~/"):
		return filepath.Join(userHome(), p[1:]), nil
	case from == fromCurrentDir:
		abs, err := filepath.Abs(p)
		if err != nil {
			return "", errors.New("is relative, and the current folder is gone")
		}
		return abs, nil
	}
	workDir, err := r.value("alluxio.work.dir")
	return filepath.Join(workDir, p), err
}
