package teststore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"golang.org/x/sys/unix"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/vpath"
)

// The server's one user.
const (
	AccessKey = "VARVETESTACCESSKEY"
	SecretKey = "varve/test+secret=key"
)

// S3 is a running versitygw. It is safe for concurrent use.
type S3 struct {
	server
	buckets atomic.Int64
}

// StartS3 starts a server that is reached through the proxy of each bucket.
func StartS3() (_ *S3, err error) {
	program, err := built("build/versitygw")
	if err != nil {
		return nil, err
	}
	s := new(S3)
	if s.dir, err = os.MkdirTemp(testcluster.SharedMemory(), "varve-s3-"); err != nil {
		return nil, err
	}
	data := filepath.Join(s.dir, "data")
	args := []string{"--port", s.socket(), "--access", AccessKey, "--secret", SecretKey, "--keep-alive", "--quiet", "posix"}
	if err = os.Mkdir(data, 0o755); err == nil && !hasExtendedAttributes(data) {
		args, err = append(args, "--sidecar", filepath.Join(s.dir, "meta")), os.Mkdir(filepath.Join(s.dir, "meta"), 0o755)
	}
	if err == nil {
		err = s.start(exec.Command(program, append(args, data)...))
	}
	for deadline := time.Now().Add(patience); err == nil; time.Sleep(10 * time.Millisecond) {
		if conn, dialErr := s.dial(context.Background(), "", ""); dialErr == nil {
			return s, conn.Close()
		} else if time.Now().After(deadline) {
			err = fmt.Errorf("versitygw does not serve: %w\n%s", dialErr, s.log())
		}
	}
	return nil, errors.Join(err, s.Close())
}

// hasExtendedAttributes is false of tmpfs before Linux 6.6.
func hasExtendedAttributes(dir string) bool {
	return unix.Setxattr(dir, "user.probe", []byte("x"), 0) == nil
}

func (s *S3) socket() string { return filepath.Join(s.dir, "socket") }

func (s *S3) dial(ctx context.Context, _, _ string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "unix", s.socket())
}

// A Bucket is a Store with a proxy of its own. Its methods go past that.
type Bucket struct {
	*Proxy
	Name   string
	client *s3.Client
	direct *http.Transport
	folder string
}

// NewBucket makes a bucket, which is to be closed.
func (s *S3) NewBucket() (*Bucket, error) {
	b := &Bucket{Name: fmt.Sprint("bucket", s.buckets.Add(1)), direct: &http.Transport{DialContext: s.dial, MaxIdleConnsPerHost: 256, DisableCompression: true}}
	b.Proxy, b.folder = NewProxy(b.direct), filepath.Join(s.dir, "data", b.Name)
	b.client = NewClient("http://127.0.0.1:1", b.direct) // which the transport does not dial
	if _, err := b.client.CreateBucket(context.Background(), &s3.CreateBucketInput{Bucket: &b.Name}); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

// SecondProxy returns another way to the bucket, which is to be closed.
func (b *Bucket) SecondProxy() *Proxy { return NewProxy(b.direct) }

// NewClient returns a client of the server's user, with no credential chain.
func NewClient(endpoint string, transport http.RoundTripper) *s3.Client {
	return s3.New(s3.Options{
		BaseEndpoint: &endpoint, Region: "us-east-1", UsePathStyle: true, HTTPClient: &http.Client{Transport: transport},
		Credentials:                credentials.NewStaticCredentialsProvider(AccessKey, SecretKey, ""),
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenRequired,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenRequired,
	})
}

// Close stops the proxy and frees the objects.
func (b *Bucket) Close() error {
	b.Proxy.Close()
	b.direct.CloseIdleConnections()
	_ = os.RemoveAll(b.folder) // a request that is still under way may leave a file, until the server goes
	return nil
}

// URI implements Store, as do the methods below.
func (b *Bucket) URI() string { return "s3://" + b.Name }

// Options lead through the proxy.
func (b *Bucket) Options() map[string]string { return OptionsFor(b.URL) }

// OptionsFor returns those of a mount that has explicit keys and the given endpoint.
func OptionsFor(endpoint string) map[string]string {
	return map[string]string{
		"s3a.accessKeyId": AccessKey, "s3a.secretKey": SecretKey,
		"alluxio.underfs.s3.endpoint": endpoint, "alluxio.underfs.s3.disable.dns.buckets": "true",
	}
}

// Put makes no markers.
func (b *Bucket) Put(path string, data []byte) error {
	_, err := b.client.PutObject(context.Background(), &s3.PutObjectInput{Bucket: &b.Name, Key: new(path[1:]), Body: bytes.NewReader(data)})
	return err
}

// Folder has the objects as files. Putting them there is quicker than asking the server to.
func (b *Bucket) Folder() string { return b.folder }

// Get reads an object.
func (b *Bucket) Get(path string) ([]byte, error) {
	out, err := b.client.GetObject(context.Background(), &s3.GetObjectInput{Bucket: &b.Name, Key: new(path[1:])})
	if err != nil {
		return nil, err
	}
	defer out.Body.Close()
	return io.ReadAll(out.Body)
}

// Keys returns those of a file or a tree, in order.
func (b *Bucket) Keys(path string) (keys []string, err error) {
	pages := s3.NewListObjectsV2Paginator(b.client, &s3.ListObjectsV2Input{Bucket: &b.Name, Prefix: new(path[1:])})
	for pages.HasMorePages() {
		page, err := pages.NextPage(context.Background())
		if err != nil {
			return nil, err
		}
		for _, o := range page.Contents {
			if vpath.Within("/"+*o.Key, path) {
				keys = append(keys, *o.Key)
			}
		}
	}
	return keys, nil
}

// Has lists.
func (b *Bucket) Has(path string) (bool, error) {
	keys, err := b.Keys(path)
	return len(keys) > 0, err
}

// Delete deletes one object after another.
func (b *Bucket) Delete(path string) error {
	keys, err := b.Keys(path)
	for _, key := range slices.Backward(keys) {
		_, deleteErr := b.client.DeleteObject(context.Background(), &s3.DeleteObjectInput{Bucket: &b.Name, Key: &key})
		err = errors.Join(err, deleteErr)
	}
	return err
}

// Staged includes the unfinished uploads of any key.
func (b *Bucket) Staged() ([]string, error) {
	keys, err := b.Keys(staging)
	if err != nil {
		return nil, err
	}
	out, err := b.client.ListMultipartUploads(context.Background(), &s3.ListMultipartUploadsInput{Bucket: &b.Name})
	if err != nil {
		return nil, err
	}
	for _, upload := range out.Uploads {
		keys = append(keys, *upload.Key)
	}
	return keys, nil
}
