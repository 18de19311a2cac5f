package s3

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/ufstest"
)

var server *teststore.S3

func TestMain(m *testing.M) {
	var err error
	if server, err = teststore.StartS3(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer server.Close()
	m.Run()
}

func must(t testing.TB, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, target error, words string) {
	t.Helper()
	if !errors.Is(err, target) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), teststore.SecretKey) {
		t.Fatalf("got %v, want %v with %q", err, target, words)
	}
}

func optionsFor(endpoint string) Options {
	return Options{
		AccessKey: teststore.AccessKey, SecretKey: teststore.SecretKey, Endpoint: endpoint, PathStyle: true,
		MarkerSuffix: "/", Breadcrumbs: true, PageLength: 1000, BulkDelete: true, PartSize: 5 << 20, CopyPartSize: 5 << 20, Uploads: 4, Copies: 4,
		RequestTimeout: time.Minute, SocketTimeout: time.Minute,
	}
}

type fixture struct {
	ufs.Store
	*testing.T
	bucket *teststore.Bucket
}

func open(t *testing.T, prefix string, adjust func(*Options)) fixture {
	bucket, err := server.NewBucket()
	must(t, err)
	t.Cleanup(func() { must(t, bucket.Close()) })
	options := optionsFor(bucket.URL)
	if adjust != nil {
		adjust(&options)
	}
	store, err := New(bucket.Name, prefix, options)
	must(t, err)
	return fixture{store, t, bucket}
}

func TestConformance(t *testing.T) {
	ufstest.Run(t, func(t *testing.T) ufs.Store { return open(t, "", nil).Store })
}

func TestConformanceWithOlderHabits(t *testing.T) {
	ufstest.Run(t, func(t *testing.T) ufs.Store {
		f := open(t, "/some/prefix", func(o *Options) { o.MarkerSuffix, o.ListV1, o.BulkDelete, o.PageLength = "_$folder$", true, false, 100 })
		must(t, f.bucket.Put("/some/prefix_$folder$", nil))
		return f.Store
	})
}

func TestCheckSaysWhatIsWrong(t *testing.T) {
	f := open(t, "", nil)
	for words, change := range map[string]func(o *Options, bucket, prefix *string){
		"s3a.accessKeyId":         func(o *Options, _, _ *string) { o.AccessKey = "NOBODYKNOWSME" },
		"s3a.secretKey":           func(o *Options, _, _ *string) { o.SecretKey += "x" },
		"bucket other does not":   func(_ *Options, bucket, _ *string) { *bucket = "other" },
		"has nothing below typo/": func(_ *Options, _, prefix *string) { *prefix = "typo" },
		"connection refused":      func(o *Options, _, _ *string) { o.Endpoint = "http://127.0.0.1:1" },
		"s3.region":               func(o *Options, _, _ *string) { o.Region = "eu-west-1" },
		"not a page of an S3 listing": func(*Options, *string, *string) {
			f.bucket.Set(teststore.Rules{Intercept: func(http.ResponseWriter, *http.Request) bool { return true }})
		},
	} {
		options, bucket, prefix := optionsFor(f.bucket.URL), f.bucket.Name, ""
		f.bucket.Set(teststore.Rules{})
		change(&options, &bucket, &prefix)
		store, err := New(bucket, prefix, options)
		must(t, err)
		if err := store.Check(t.Context()); err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), teststore.SecretKey) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestMissingBucketIsNotAMissingFile(t *testing.T) {
	store, err := New("gone", "", optionsFor(open(t, "", nil).bucket.URL))
	must(t, err)
	_, err = store.Stat(t.Context(), "/file")
	wantError(t, err, fs.ErrInvalid, "does not exist")
}

func refuse(w http.ResponseWriter, status int, code string) bool {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>as the test wants</Message></Error>", code)
	return true
}

func (f fixture) intercept(do func(http.ResponseWriter, *http.Request) bool) {
	f.bucket.Set(teststore.Rules{Intercept: do})
}

func (f fixture) wantKeys(want ...string) {
	f.Helper()
	got, err := f.bucket.Keys("/")
	staged, stagedErr := f.bucket.Staged()
	if must(f, err, stagedErr); !slices.Equal(append(got, staged...), want) {
		f.Fatalf("the bucket has %q and %q, want %q", got, staged, want)
	}
}

func (f fixture) put(paths ...string) {
	for _, path := range paths {
		must(f, f.bucket.Put(path, []byte(path)))
	}
}

func TestRegionIsLearntFromTheServer(t *testing.T) {
	f := open(t, "", func(o *Options) { o.Region = "eu-west-1" })
	f.intercept(func(w http.ResponseWriter, r *http.Request) bool {
		w.Header().Set("X-Amz-Bucket-Region", "us-east-1")
		return strings.Contains(r.Header.Get("Authorization"), "eu-west-1") && refuse(w, http.StatusMovedPermanently, "PermanentRedirect")
	})
	must(t, f.Check(t.Context()), f.Check(t.Context()))
	if n := f.bucket.Requests.Load(); n != 3 {
		t.Fatalf("it took %d requests", n)
	}
}

func TestThrottledRequestsAreRepeated(t *testing.T) {
	f := open(t, "", nil)
	var calls atomic.Int64
	f.intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		n := calls.Add(1)
		return n <= 2 && refuse(w, http.StatusServiceUnavailable, "SlowDown") || n == 3 && refuse(w, http.StatusTooManyRequests, "Busy")
	})
	upload, err := f.Stage(t.Context(), "id")
	must(t, err)
	_, err = io.WriteString(upload, "data")
	must(t, err)
	_, err = upload.Finish()
	if data, _ := f.bucket.Get("/.varve-staging/id"); err != nil || string(data) != "data" {
		t.Fatalf("%q, %v", data, err)
	}
}

func TestSilentServerTimesOut(t *testing.T) {
	f := open(t, "", func(o *Options) { o.RequestTimeout = 50 * time.Millisecond })
	f.bucket.Hang(func(*http.Request) bool { return true })
	_, err := f.Stat(t.Context(), "/file")
	wantError(t, err, ufs.ErrUnavailable, "did not answer")
	_, err = f.Read(t.Context(), "/file", "v", 0, 1)
	wantError(t, err, ufs.ErrUnavailable, "did not answer")
}

func TestPartsGoInParallelAndAFailedUploadIsAborted(t *testing.T) {
	f := open(t, "", nil)
	second := make(chan struct{})
	f.intercept(func(w http.ResponseWriter, r *http.Request) bool {
		switch r.URL.Query().Get("partNumber") {
		case "1":
			_, _ = io.Copy(io.Discard, r.Body)
			<-second
			return refuse(w, http.StatusForbidden, "AccessDenied")
		case "2":
			close(second)
		}
		return false
	})
	upload, err := f.Stage(t.Context(), "id")
	must(t, err)
	_, err = upload.Write(make([]byte, 6<<20))
	must(t, err)
	_, err = upload.Finish()
	wantError(t, err, fs.ErrPermission, "AccessDenied")
	if staged, _ := f.bucket.Staged(); slices.Contains(staged, ".varve-staging/id") {
		t.Fatal("the upload is still there")
	}
}

func TestServerThatIgnoresTheVersionOrTheRangeIsCaught(t *testing.T) {
	f := open(t, "", nil)
	f.put("/file")
	info, err := f.Stat(t.Context(), "/file")
	must(t, err)
	for etag, want := range map[string]error{"other": ufs.ErrChanged, info.Version: fs.ErrInvalid} {
		f.intercept(func(w http.ResponseWriter, _ *http.Request) bool {
			w.Header().Set("ETag", `"`+etag+`"`)
			_, _ = io.WriteString(w, "/file")
			return true
		})
		_, err := f.Read(t.Context(), "/file", info.Version, 1, 2)
		wantError(t, err, want, "read")
	}
}

func TestKeyThatABatchCannotDeleteIsNamed(t *testing.T) {
	f := open(t, "", nil)
	f.put("/dir/locked", "/dir/throttled")
	f.intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Query().Has("delete") && r.Header.Get("Content-Md5") != "" {
			_, _ = io.WriteString(w, "<DeleteResult><Error><Key>dir/locked</Key><Code>AccessDenied</Code></Error><Error><Key>dir/throttled</Key><Code>SlowDown</Code></Error></DeleteResult>")
			return true
		}
		return r.Method == http.MethodDelete && strings.HasSuffix(r.URL.Path, "locked") && refuse(w, http.StatusForbidden, "AccessDenied")
	})
	wantError(t, f.Remove(t.Context(), "/dir", true), fs.ErrPermission, "dir/locked")
	f.wantKeys("dir/locked")
}

func TestRenameThatIsRefusedHalfWayIsUndone(t *testing.T) {
	for name, refused := range map[string]func(*http.Request) bool{
		"a copy": func(r *http.Request) bool { return r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, "to/d") },
		"a delete": func(r *http.Request) bool {
			return r.Method == http.MethodDelete && strings.HasSuffix(r.URL.Path, "from/d")
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := open(t, "", func(o *Options) { o.PageLength, o.BulkDelete, o.Breadcrumbs = 2, false, false })
			f.put("/from/a", "/from/b", "/from/c", "/from/d")
			f.intercept(func(w http.ResponseWriter, r *http.Request) bool {
				return refused(r) && refuse(w, http.StatusForbidden, "AccessDenied")
			})
			wantError(t, f.Rename(t.Context(), "/from", "/to", ufs.RenameOptions{}), fs.ErrPermission, "from/d")
			f.wantKeys("from/a", "from/b", "from/c", "from/d")
		})
	}
}

func TestLargeObjectIsCopiedInParts(t *testing.T) {
	f := open(t, "", nil)
	must(t, f.bucket.Put("/dir/big", make([]byte, 11<<20)))
	var parts atomic.Int64
	f.intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Header.Get("X-Amz-Copy-Source-Range") != "" {
			parts.Add(1)
		}
		return false
	})
	var changes []ufs.Reversion
	must(t, f.Rename(t.Context(), "/dir", "/new", ufs.RenameOptions{Reversioned: func(more []ufs.Reversion) error {
		changes = append(changes, more...)
		return nil
	}}))
	info, err := f.Stat(t.Context(), "/new/big")
	if err != nil || parts.Load() != 3 || len(changes) != 1 || changes[0].Path != "/big" || changes[0].New != info.Version {
		t.Fatalf("%v; %d parts; %v; %+v", err, parts.Load(), changes, info)
	}
}
