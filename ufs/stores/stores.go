// Package stores opens an under-store by its URI. It is the one place that
// knows the schemes, and it wraps each store in what they all need.
package stores

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/hdfs"
	"github.com/varvefs/varve/ufs/local"
	"github.com/varvefs/varve/ufs/s3"
)

// Options has what each kind of store needs.
type Options struct {
	S3   s3.Options
	HDFS hdfs.Options
	// ReadOnly refuses every change.
	ReadOnly bool
	// Create makes the root of a local store, if it is missing.
	Create bool
}

var (
	uriPattern    = regexp.MustCompile(`(?s)^(?:([A-Za-z][A-Za-z0-9+.-]*):(?://([^/]*))?)?(/.*)?$`)
	bucketPattern = regexp.MustCompile(`^[A-Za-z0-9][\w.-]*$`)
	// A password may have a slash, so this looks beyond what would be the authority.
	credentialPattern = regexp.MustCompile(`(?s)^[^/]*//([^/]*@|[^/\[]*:([^/]*[^/0-9][^/]*)?/.*@)`)
)

// Open returns the store at a URI, whose path is literal: an absolute path with or
// without file://, hdfs://namenode/path, or s3://bucket/prefix. It does not try it.
func Open(uri string, options Options) (ufs.Store, error) {
	parts := uriPattern.FindStringSubmatch(uri)
	switch {
	case credentialPattern.MatchString(uri):
		return nil, errs.New(errs.Invalid, "the URI holds a user or a credential; give those as options, which are never shown")
	case parts == nil || uri == "":
		return nil, errs.New(errs.Invalid, "an under-store is an absolute path, or a URI such as hdfs://namenode:8020/data or s3://bucket/data")
	case slices.Contains(strings.Split(parts[3], "/"), ".."):
		return nil, errs.New(errs.Invalid, "the under-store's path has .. in it")
	}
	store, err := open(strings.ToLower(parts[1]), parts[2], path.Clean("/"+parts[3]), options)
	if err != nil {
		return nil, err
	}
	if options.ReadOnly {
		store = readOnly{store}
	}
	return resuming{store}, nil
}

func open(scheme, authority, root string, options Options) (ufs.Store, error) {
	switch scheme {
	case "", "file":
		if authority != "" && authority != "localhost" {
			return nil, errs.New(errs.Invalid, "the URI names a host; a local folder has three slashes, as in file:///data")
		}
		if options.Create {
			if err := local.Create(root); err != nil {
				return nil, err
			}
		}
		return local.New(root), nil
	case "hdfs":
		return hdfs.New(authority, root, options.HDFS)
	case "s3", "s3a":
		if !bucketPattern.MatchString(authority) {
			return nil, errs.New(errs.Invalid, "%.70q is not a bucket's name; a server goes into alluxio.underfs.s3.endpoint", authority)
		}
		return s3.New(authority, root, options.S3)
	default:
		return nil, errs.New(errs.Unsupported, "there is no driver for %q; Varve has hdfs, s3, s3a and file", scheme)
	}
}
