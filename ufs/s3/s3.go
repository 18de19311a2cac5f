// Package s3 is the under-store in a bucket of S3, or of a server like it.
//
// A file is the object whose key is its path. A directory exists while it has a
// marker, which is an empty object, or while any key lies below it. Where a key is
// also the prefix of others, the directory hides the file. That file, and whatever
// has an empty name, "." or ".." in its key, is listed as unreachable.
//
// A version is the object's ETag. Files are staged as objects below
// .varve-staging/, and published and renamed by copying within the server.
//
// A store is safe for concurrent use.
package s3

import (
	"cmp"
	"context"
	"io/fs"
	"strings"
	"time"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

// Options says how to reach a bucket. No count, size or time may be 0.
type Options struct {
	// Without both keys, the AWS SDK's standard chain finds credentials.
	AccessKey, SecretKey string
	// Endpoint is a URL, or empty for AWS. A Region that is empty or wrong is
	// corrected if the server names another.
	Endpoint, Region string
	PathStyle        bool
	// Proxy is the host and port of an HTTP proxy. The default is the environment's.
	Proxy string

	// Mode is what every entry is said to have.
	Mode fs.FileMode
	// MarkerSuffix follows a directory's name in the key of its marker.
	MarkerSuffix string
	// Breadcrumbs gives a marker to a directory that would vanish with its last entry.
	Breadcrumbs bool
	ListV1      bool
	PageLength  int
	BulkDelete  bool
	Encrypt     bool

	// Objects larger than these sizes are uploaded and copied in parts.
	PartSize, CopyPartSize int64
	// Uploads bounds the parts being sent at once, and Copies the copies and deletes.
	Uploads, Copies int
	// RequestTimeout bounds the wait for an answer, with all its retries.
	// SocketTimeout bounds the silence on a connection.
	RequestTimeout, SocketTimeout time.Duration
}

const maxKey = 1024

type store struct {
	*client
	prefix          string // empty, or ending in a slash
	uploads, copies chan struct{}
}

// New returns the store below a prefix of a bucket.
func New(bucket, prefix string, options Options) (ufs.Store, error) {
	if (options.AccessKey == "") != (options.SecretKey == "") {
		return nil, errs.New(errs.Invalid, "only one of s3a.accessKeyId and s3a.secretKey is set; set both, or neither to use the standard credential chain")
	}
	if prefix = strings.Trim(prefix, "/"); prefix != "" {
		prefix += "/"
	}
	c, err := newClient(bucket, options)
	if err != nil {
		return nil, err
	}
	return &store{client: c, prefix: prefix, uploads: make(chan struct{}, options.Uploads), copies: make(chan struct{}, options.Copies)}, nil
}

func (s *store) Traits() ufs.Traits {
	_, server, _ := strings.Cut(cmp.Or(s.Endpoint, "https://aws"), "://")
	return ufs.Traits{
		Remote: true, Location: "s3://" + strings.ToLower(strings.TrimSuffix(server, "/")) + "/" + s.bucket + "/" + s.prefix,
		NoAttrs: true, CheckPath: s.checkPath, ListedBefore: func(name string) string { return name },
	}
}

func (s *store) checkPath(p string) error {
	switch length := len(s.prefix) + len(p) - 1; {
	case length > maxKey:
		return errs.New(errs.Invalid, "the key would have %d bytes; the under-store's limit is %d", length, maxKey)
	case s.MarkerSuffix != "/" && strings.Contains(p+"/", s.MarkerSuffix+"/"):
		return errs.New(errs.Invalid, "a name that ends in %q would be taken for a directory's marker", s.MarkerSuffix)
	}
	return paths.Check(p, maxKey)
}

func (s *store) Check(ctx context.Context) error {
	const patience = 10 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	page, err := s.listPage(ctx, s.prefix, "/", "", 1, func(o *awss3.Options) { o.RetryMaxAttempts = 3 })
	if err != nil || s.prefix == "" || !page.empty() {
		return err
	}
	exists, err := s.isDir(ctx, strings.TrimSuffix(s.prefix, "/"))
	if err == nil && !exists {
		return errs.New(errs.NotFound, "the bucket %s has nothing below %s; check the path, or put an empty object with that key", s.bucket, s.prefix)
	}
	return err
}

// key returns a path's key. That of the root has no meaning but to below.
func (s *store) key(p string) (string, error) {
	name, err := paths.Relative(p)
	return strings.TrimSuffix(s.prefix+name, "/"), err
}

// below returns the prefix of what lies in a directory.
func below(key string) string {
	if key == "" {
		return ""
	}
	return key + "/"
}

func (*store) Chmod(context.Context, string, fs.FileMode) error { return nil }

func (*store) Chown(context.Context, string, string, string) error { return nil }
