package it

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
)

func TestAnswerThatIsCutShortIsResumedOrFails(t *testing.T) {
	c, bucket := startWithBucket(t, 1)
	data := content(1, 2*blockSize)
	must(t, bucket.Put("/file", data), bucket.Put("/hopeless", data))
	bucket.Set(teststore.Rules{CutAfter: 300_001})
	for _, readType := range []sdk.ReadType{sdk.NoCache, sdk.Cache} {
		got, err := c.sdk.ReadFile(c.ctx, "/s3/file", &sdk.OpenOptions{ReadType: readType})
		must(t, err)
		same(t, "the read", got, data)
	}
	if sent := bucket.Bytes.Load(); sent != 2*int64(len(data)) {
		t.Fatalf("two reads of %d bytes took %d", len(data), sent)
	}

	// Now each answer has its head, and then nothing.
	version := c.info("/s3/hopeless").GetUfsVersion()
	bucket.Set(teststore.Rules{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		var first, last int
		if _, err := fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &first, &last); err != nil {
			return false
		}
		w.Header().Set("ETag", `"`+version+`"`)
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", first, last, len(data)))
		w.WriteHeader(http.StatusPartialContent)
		return true
	}})
	_, err := c.connect("alluxio.user.block.read.retry.max.duration=0").ReadFile(c.ctx, "/s3/hopeless", nil)
	wantError(t, err, sdk.ErrUnavailable, "broke off")
	c.awaitUsedExactly(len(data))
	bucket.Set(teststore.Rules{})
	c.wantFile("/s3/hopeless", data)
}

func TestManyClientsFetchAColdFileOnce(t *testing.T) {
	c, bucket := startWithBucket(t, 3)
	data := content(1, 6*blockSize)
	must(t, bucket.Put("/file", data))
	bucket.Set(teststore.Rules{Delay: 20 * time.Millisecond})
	var readers sync.WaitGroup
	for n := range 12 {
		client := c.with([]string{overTCP, "alluxio.user.short.circuit.enabled=true"}[n%2])
		readers.Go(func() { same(t, "a read", sdkDriver{}.get(client, "/s3/file", sdk.Cache), data) })
	}
	if readers.Wait(); bucket.Bytes.Load() != int64(len(data)) {
		t.Fatalf("%d bytes were fetched of %d", bucket.Bytes.Load(), len(data))
	}
}

func TestSparseReadsFetchLittleAndOnce(t *testing.T) {
	c, bucket := startWithBucket(t, 1, "alluxio.user.block.size.bytes.default=32MB")
	data := content(1, 32*mib)
	must(t, bucket.Put("/file", data))
	for range 2 {
		file := c.open("/s3/file")
		for _, r := range [][2]int{{len(data) - 100, 100}, {5*mib + 7, 3 * mib}, {20 * mib, 10}} {
			got := make([]byte, r[1])
			_, err := file.ReadAt(got, int64(r[0]))
			must(t, err)
			same(t, "a range", got, data[r[0]:][:r[1]])
		}
		// Six pages, and one ahead of the long range.
		c.awaitUsedExactly(7 * mib)
	}
	if bucket.Bytes.Load() != 7*mib {
		t.Fatalf("%d bytes were fetched", bucket.Bytes.Load())
	}
	_, err := c.open("/s3/file").ReadAt(make([]byte, 16*mib), 0)
	must(t, err)
	c.awaitCached("/s3/file", len(data))
}
