package s3

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

// An object is what a listing or a HEAD says of a key.
type object struct {
	key      string
	length   int64
	modified time.Time
	etag     string // with its quotes, if the server has any
}

// version falls back on the length and the time, of which a HEAD gives only seconds.
func (o object) version() string {
	if tag := strings.Trim(o.etag, `"`); tag != "" {
		return tag
	}
	return fmt.Sprintf("~%d-%d", o.length, o.modified.Unix())
}

// ifMatch returns the condition that ties a request to a version, if there is one.
func ifMatch(version string) *string {
	if strings.HasPrefix(version, "~") {
		return nil
	}
	return new(`"` + version + `"`)
}

func (s *store) fileInfo(name string, o object) ufs.Info {
	return ufs.Info{Name: name, Length: o.length, Modified: o.modified.Truncate(time.Second), Version: o.version(), Attrs: ufs.Attrs{Mode: s.Mode}}
}

// dirInfo has no time, since a listing gives none.
func (s *store) dirInfo(name string) ufs.Info {
	return ufs.Info{Name: name, Dir: true, Attrs: ufs.Attrs{Mode: s.Mode}}
}

func (s *store) Stat(ctx context.Context, p string) (ufs.Info, error) {
	key, err := s.key(p)
	switch {
	case err != nil:
		return ufs.Info{}, err
	case p == "/":
		return s.dirInfo("/"), nil
	case s.checkPath(p) != nil:
		return ufs.Info{}, s.explain("stat", key, errNoEntry)
	}
	switch found, err := s.look(ctx, key); {
	case err != nil:
		return ufs.Info{}, err
	case found.dir:
		return s.dirInfo(path.Base(p)), nil
	case found.head != nil:
		return s.fileInfo(path.Base(p), found.object), nil
	default:
		return ufs.Info{}, s.explain("stat", key, errNoEntry)
	}
}

var errNoEntry = errs.New(errs.NotFound, "does not exist")

// A finding is what a key stands for: a directory, an object, both or neither.
type finding struct {
	dir  bool
	head *awss3.HeadObjectOutput
	object
}

func (f finding) exists() bool { return f.dir || f.head != nil }

// look asks both questions at once, to take one round trip.
func (s *store) look(ctx context.Context, key string) (found finding, err error) {
	var dir bool
	listed := make(chan error, 1)
	go func() {
		var err error
		dir, err = s.isDir(ctx, key)
		listed <- err
	}()
	found, err = s.head(ctx, key)
	// The listing's error comes first, since a HEAD's has no text.
	if listErr := <-listed; listErr != nil || dir {
		return finding{dir: dir}, listErr
	}
	return found, err
}

// head finds nothing in a bucket that does not exist, so it needs another
// request beside it before absence can be believed.
func (c *client) head(ctx context.Context, key string) (finding, error) {
	head, err := ask(ctx, c, "stat", key, c.api.HeadObject, &awss3.HeadObjectInput{Bucket: &c.bucket, Key: &key})
	if errors.Is(err, fs.ErrNotExist) {
		return finding{}, nil
	}
	if err != nil {
		return finding{}, err
	}
	return finding{head: head, object: object{key, aws.ToInt64(head.ContentLength), aws.ToTime(head.LastModified), aws.ToString(head.ETag)}}, nil
}

func (s *store) isDir(ctx context.Context, key string) (bool, error) {
	if len(key) >= maxKey {
		return false, nil
	}
	page, err := s.listPage(ctx, below(key), "/", "", 1)
	// A bucket with versions can have page after page of deleted keys, and no entry on them.
	for err == nil && page.empty() && page.next != "" {
		page, err = s.listPage(ctx, below(key), "/", page.next, s.PageLength)
	}
	if err != nil || !page.empty() || s.MarkerSuffix == "/" {
		return !page.empty(), err
	}
	marker, err := s.head(ctx, key+s.MarkerSuffix)
	return marker.head != nil, err
}
