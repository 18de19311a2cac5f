package stores

import (
	"errors"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/varvefs/varve/ufs/hdfs"
	"github.com/varvefs/varve/ufs/s3"
)

// options has keys and an endpoint, so that no credential chain is set up. No test here sends anything.
var options = Options{S3: s3.Options{AccessKey: "a", SecretKey: "b", Endpoint: "http://127.0.0.1:1"}, HDFS: hdfs.Options{Timeout: time.Second}}

func TestURIs(t *testing.T) {
	for uri, want := range map[string]string{
		"/no/such//dir/":        "file:///no/such/dir/",
		"file:///no/100%25?x#y": "file:///no/100%25?x#y/",
		"S3A://bucket":          "s3://127.0.0.1:1/bucket/",
		"s3://bucket/a@b/c/":    "s3://127.0.0.1:1/bucket/a@b/c/",
		"hdfs://NN/":            "hdfs://nn:8020/",
		"hdfs://[::1]:9000/a@b": "hdfs://[::1]:9000/a@b/",
		"relative":              "an absolute path",
		"file://host/data":      "three slashes",
		"s3://host:9000/bucket": "not a bucket's name",
		"s3://bucket/a/../b":    "has ..",
		"gs://bucket":           "no driver",
		"hdfs:///data":          "no fs.defaultFS",
		"s3://key:hunter2@b/":   "credential",
		"s3://key:hunter2/x@b/": "credential",
		"s3://key:/hunter2@b/":  "credential",
	} {
		store, err := Open(uri, options)
		if err == nil && store.Traits().Location != want || err != nil && (!strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2")) {
			t.Errorf("%s: got %v, %v; want %s", uri, store, err, want)
		}
	}
}

func TestReadOnly(t *testing.T) {
	store, err := Open(t.TempDir(), Options{ReadOnly: true})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := store.Stage(t.Context(), "id"); !errors.Is(err, fs.ErrPermission) {
		t.Fatal(err)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add("s3://bucket/a//b")
	f.Add("hdfs://[::1")
	f.Fuzz(func(t *testing.T, uri string) {
		if store, err := Open(uri, options); err == nil && !strings.HasSuffix(store.Traits().Location, "/") {
			t.Fatalf("%q is at %q", uri, store.Traits().Location)
		}
	})
}
