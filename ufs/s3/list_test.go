package s3

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/varvefs/varve/internal/seeded"
)

// keyServer lists keys as S3 does. The real server of the other tests keeps
// objects as files, and so cannot have those that are not paths.
type keyServer struct {
	keys     atomic.Pointer[[]string] // in order
	requests atomic.Int64
}

func (s *keyServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.requests.Add(1)
	keys, query := *s.keys.Load(), r.URL.Query()
	if r.Method == http.MethodHead {
		if !slices.Contains(keys, strings.TrimPrefix(r.URL.Path, "/bucket/")) {
			w.WriteHeader(http.StatusNotFound)
		}
		return
	}
	type item struct {
		Key    string `xml:",omitempty"`
		Prefix string `xml:",omitempty"`
	}
	page := struct {
		XMLName                             xml.Name `xml:"ListBucketResult"`
		Contents, CommonPrefixes            []item
		EncodingType, NextContinuationToken string
		IsTruncated                         bool
	}{EncodingType: "url"}
	limit, _ := strconv.Atoi(query.Get("max-keys"))
	last := query.Get("continuation-token")
	for _, key := range keys {
		rest, ok := strings.CutPrefix(key, query.Get("prefix"))
		name, _, isPrefix := strings.Cut(rest, "/")
		if isPrefix {
			key = query.Get("prefix") + name + "/"
		}
		if !ok || key <= last {
			continue
		}
		if page.IsTruncated = len(page.Contents)+len(page.CommonPrefixes) == limit; page.IsTruncated {
			break
		}
		if last, page.NextContinuationToken = key, key; isPrefix {
			page.CommonPrefixes = append(page.CommonPrefixes, item{Prefix: url.QueryEscape(key)})
		} else {
			page.Contents = append(page.Contents, item{Key: url.QueryEscape(key)})
		}
	}
	_ = xml.NewEncoder(w).Encode(page)
}

func startKeyServer(t *testing.T) (*keyServer, Options) {
	keys := new(keyServer)
	server := httptest.NewServer(keys)
	t.Cleanup(server.Close)
	return keys, optionsFor(server.URL)
}

func TestAnyKeysListOnceEachAndInOrderOfName(t *testing.T) {
	keys, options := startKeyServer(t)
	seeded.Check(t, "300", func(t *rapid.T) {
		options.PageLength, options.MarkerSuffix = rapid.IntRange(1, 6).Draw(t, "page"), rapid.SampledFrom([]string{"/", "_$"}).Draw(t, "suffix")
		parts := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "a", "b", "0", ".", "-", "/", "/", "é", "+ ", "_$"}), 1, 4)
		all, dirs, files := []string{"top/"}, map[string]bool{}, map[string]bool{}
		for range rapid.IntRange(0, 30).Draw(t, "keys") {
			key := strings.Join(parts.Draw(t, "key"), "")
			name, _, below := strings.Cut(key, "/")
			marked, marker := strings.CutSuffix(name, options.MarkerSuffix)
			if all = append(all, "top/"+key); below {
				dirs[name] = true
			} else if marker {
				dirs[marked] = true
			} else {
				files[name] = true
			}
		}
		slices.Sort(all)
		keys.keys.Store(new(slices.Compact(all)))
		var want, got []string
		for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(dirs)), maps.Keys(files))))) {
			odd := slices.Contains([]string{"", ".", ".."}, name)
			if dirs[name] {
				want = append(want, fmt.Sprintln(name, true, odd))
			}
			if files[name] {
				want = append(want, fmt.Sprintln(name, false, odd || dirs[name]))
			}
		}
		store, err := New("bucket", "", options)
		if err != nil {
			t.Fatal(err)
		}
		defer store.Close()
		for info, listErr := range store.List(t.Context(), "/top") {
			got, err = append(got, fmt.Sprintln(info.Name, info.Dir, info.Unreachable)), cmp.Or(err, listErr)
			if found, statErr := store.Stat(t.Context(), "/top/"+info.Name); !info.Unreachable && store.Traits().CheckPath("/"+info.Name) == nil && (statErr != nil || found.Dir != info.Dir) {
				t.Fatalf("%+v is found as %+v, %v", info, found, statErr)
			}
		}
		// The empty name has no place in the order, and two spellings.
		slices.SortStableFunc(got, func(a, b string) int {
			return cmp.Compare(min(len(strings.Fields(a)), 3), min(len(strings.Fields(b)), 3))
		})
		if got = slices.CompactFunc(got, func(a, b string) bool { return a == b && a[0] == ' ' }); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%q listed as %q, want %q; %v", all, got, want, err)
		}
	})
}

func TestListingStreamsWithNoRequestForAFile(t *testing.T) {
	keys, options := startKeyServer(t)
	var all []string
	for n := range 5000 {
		all = append(all, fmt.Sprintf("part-%05d.parquet", n))
	}
	keys.keys.Store(&all)
	store, err := New("bucket", "", options)
	must(t, err)
	count, before := 0, int64(0)
	for _, err := range store.List(t.Context(), "/") {
		if must(t, err); count == 0 {
			before = keys.requests.Load()
		}
		count++
	}
	// Five pages, and whether "part" is a directory.
	if count != len(all) || before > 3 || keys.requests.Load() != 6 {
		t.Fatalf("%d entries took %d requests, and the first %d", count, keys.requests.Load(), before)
	}
}
