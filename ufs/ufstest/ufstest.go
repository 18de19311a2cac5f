// Package ufstest is the conformance suite that every under-store passes.
package ufstest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"slices"
	"testing"

	"github.com/varvefs/varve/ufs"
)

// Run checks the contract of ufs.Store. Each call of open gives an empty store.
func Run(t *testing.T, open func(*testing.T) ufs.Store) {
	for name, test := range map[string]func(subject){
		"StagedFileIsUnseenUntilPublished": stagedFileIsUnseen,
		"PublishReplacesOnlyIfAsked":       publishReplacesOnlyIfAsked,
		"PublishChecksTheLength":           publishChecksTheLength,
		"AbortAndDiscardLeaveNothing":      abortAndDiscard,
		"ChangesCanBeRepeated":             changesCanBeRepeated,
		"ReadGivesTheRange":                readGivesTheRange,
		"ReadIsTiedToTheVersion":           readIsTiedToTheVersion,
		"RenameMovesTreesAndTellsVersions": renameMovesTrees,
		"RemoveNeedsAllForATree":           removeNeedsAll,
		"NamesAreLiteral":                  namesAreLiteral,
		"LongListingIsComplete":            longListing,
		"LargeAndEmptyFiles":               largeFile,
		"DirectoryOutlastsItsLastEntry":    lastEntryLeavesItsDirectory,
		"ModesAreKept":                     modesAreKept,
	} {
		t.Run(name, func(t *testing.T) {
			s := subject{t, open(t), new(int)}
			s.must(s.store.Check(t.Context()))
			test(s)
			s.must(s.store.Close())
		})
	}
}

type subject struct {
	*testing.T
	store   ufs.Store
	uploads *int
}

var attrs = ufs.Attrs{Mode: 0o750}

func (s subject) must(err error) {
	s.Helper()
	s.want(err, nil)
}

func (s subject) want(err, target error) {
	s.Helper()
	if !errors.Is(err, target) {
		s.Fatalf("got error %v, want %v", err, target)
	}
}

func (s subject) stage(data string) ufs.Staged {
	s.Helper()
	*s.uploads++
	staged := ufs.Staged{ID: fmt.Sprint("upload-", *s.uploads), Length: int64(len(data))}
	upload, err := s.store.Stage(s.Context(), staged.ID)
	s.must(err)
	_, err = io.WriteString(upload, data)
	s.must(err)
	staged.Receipt, err = upload.Finish()
	s.must(err)
	return staged
}

func (s subject) put(path, data string) ufs.Info {
	s.Helper()
	info, err := s.store.Publish(s.Context(), s.stage(data), path, attrs, true)
	s.must(err)
	return info
}

func (s subject) read(path, version string, offset, length int64) (string, error) {
	r, err := s.store.Read(s.Context(), path, version, offset, length)
	if err != nil {
		return "", err
	}
	data, err := io.ReadAll(r)
	return string(data), errors.Join(err, r.Close())
}

func (s subject) wantFile(path, data string) {
	s.Helper()
	info, err := s.store.Stat(s.Context(), path)
	s.must(err)
	got, err := s.read(path, info.Version, 0, info.Length)
	s.must(err)
	if got != data || info.Dir || info.Version == "" {
		s.Fatalf("%s is %+v with %q, want a file with %q", path, info, got, data)
	}
}

func (s subject) wantNames(listing iter.Seq2[ufs.Info, error], want ...string) {
	s.Helper()
	var got []string
	done := ""
	for info, err := range listing {
		s.must(err)
		if got = append(got, info.Name); info.Name < done {
			s.Fatalf("%q came after all before %q should have", info.Name, done)
		}
		if before := s.store.Traits().ListedBefore; before != nil {
			done = max(done, before(info.Name))
		}
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		s.Fatalf("listed %q, want %q", got, want)
	}
}

func stagedFileIsUnseen(s subject) {
	staged := s.stage("data")
	s.wantNames(s.store.List(s.Context(), "/"))
	s.wantNames(s.store.ListStaged(s.Context()), staged.ID)
	published, err := s.store.Publish(s.Context(), staged, "/a/b/file", attrs, false)
	s.must(err)
	s.wantFile("/a/b/file", "data")
	s.wantNames(s.store.ListStaged(s.Context()))
	if info, _ := s.store.Stat(s.Context(), "/a/b/file"); info.Version != published.Version {
		s.Fatalf("published as version %q, found as %q", published.Version, info.Version)
	}
}

func publishReplacesOnlyIfAsked(s subject) {
	s.put("/dir/file", "old")
	_, err := s.store.Publish(s.Context(), s.stage("newer"), "/dir/file", attrs, false)
	s.want(err, fs.ErrExist)
	s.wantFile("/dir/file", "old")
	_, err = s.store.Publish(s.Context(), s.stage("newer"), "/dir", attrs, true)
	s.want(err, fs.ErrExist)
	s.put("/dir/file", "newer")
	s.wantFile("/dir/file", "newer")
}

func publishChecksTheLength(s subject) {
	staged := s.stage("four")
	staged.Length = 5
	_, err := s.store.Publish(s.Context(), staged, "/file", attrs, false)
	s.want(err, fs.ErrInvalid)
	s.wantNames(s.store.List(s.Context(), "/"))
}

func abortAndDiscard(s subject) {
	upload, err := s.store.Stage(s.Context(), "aborted")
	s.must(err)
	_, err = upload.Write([]byte("half"))
	s.must(err)
	upload.Abort()
	staged := s.stage("whole")
	s.must(s.store.Discard(s.Context(), staged.ID))
	s.must(s.store.Discard(s.Context(), staged.ID))
	s.wantNames(s.store.ListStaged(s.Context()))
	_, err = s.store.Publish(s.Context(), staged, "/file", attrs, false)
	s.want(err, fs.ErrNotExist)
}

func changesCanBeRepeated(s subject) {
	staged := s.stage("data")
	for _, change := range []func() error{
		func() error { return s.store.Mkdir(s.Context(), "/x/y", attrs) },
		func() error { _, err := s.store.Publish(s.Context(), staged, "/a", attrs, false); return err },
		func() error { return s.store.Rename(s.Context(), "/a", "/x/b", ufs.RenameOptions{}) },
		func() error { return s.store.Remove(s.Context(), "/x/y", false) },
	} {
		s.must(change())
		s.must(change())
	}
	s.wantNames(s.store.List(s.Context(), "/"), "x")
	s.wantNames(s.store.List(s.Context(), "/x"), "b")
	s.wantFile("/x/b", "data")
}

func readGivesTheRange(s subject) {
	data := string(bytes.Repeat([]byte("0123456789"), 300_000))
	version := s.put("/file", data).Version
	for _, r := range [][2]int64{{0, 0}, {0, 1}, {7, 1 << 20}, {2_999_999, 1}} {
		got, err := s.read("/file", version, r[0], r[1])
		s.must(err)
		if got != data[r[0]:r[0]+r[1]] {
			s.Fatalf("wrong bytes in range %v", r)
		}
	}
	if _, err := s.read("/file", version, 2_999_999, 2); err == nil {
		s.Fatal("a range beyond the end was read short, without an error")
	}
}

func readIsTiedToTheVersion(s subject) {
	version := s.put("/file", "old").Version
	s.put("/file", "newer")
	_, err := s.read("/file", version, 0, 3)
	s.want(err, ufs.ErrChanged)
	s.must(s.store.Remove(s.Context(), "/file", false))
	_, err = s.read("/file", version, 0, 3)
	s.want(err, ufs.ErrChanged)
}

func renameMovesTrees(s subject) {
	version := s.put("/from/sub/file", "data").Version
	s.put("/taken", "other")
	s.must(s.store.Mkdir(s.Context(), "/from/empty", attrs))
	s.must(s.store.Mkdir(s.Context(), "/hollow", attrs))
	s.want(s.store.Rename(s.Context(), "/from", "/hollow", ufs.RenameOptions{}), fs.ErrExist)
	s.want(s.store.Rename(s.Context(), "/from/sub/file", "/taken", ufs.RenameOptions{}), fs.ErrExist)
	s.want(s.store.Rename(s.Context(), "/missing", "/new", ufs.RenameOptions{}), fs.ErrNotExist)
	s.must(s.store.Rename(s.Context(), "/from", "/to/here", ufs.RenameOptions{Reversioned: func(changes []ufs.Reversion) error {
		for _, change := range changes {
			if change.Path == "/sub/file" && change.Old == version {
				version = change.New
			}
		}
		return nil
	}}))
	_, err := s.read("/to/here/sub/file", version, 0, 4)
	s.must(err)
	s.wantNames(s.store.List(s.Context(), "/"), "hollow", "taken", "to")
	s.wantNames(s.store.List(s.Context(), "/to/here"), "empty", "sub")
	s.wantFile("/taken", "other")
}

func removeNeedsAll(s subject) {
	s.put("/dir/sub/file", "data")
	s.want(s.store.Remove(s.Context(), "/dir", false), ufs.ErrNotEmpty)
	s.wantFile("/dir/sub/file", "data")
	s.must(s.store.Remove(s.Context(), "/dir", true))
	_, err := s.store.Stat(s.Context(), "/dir")
	s.want(err, fs.ErrNotExist)
	failed := false
	for _, err := range s.store.List(s.Context(), "/dir") {
		s.want(err, fs.ErrNotExist)
		failed = true
	}
	if !failed {
		s.Fatal("a missing directory listed as empty")
	}
}

func namesAreLiteral(s subject) {
	names := []string{"a b", "100%", "%41", "a+b", "a?b=c", "#x", "a:b", `a\b`, "*", "日本語", "🦀", " lead", "-dash", "...", "a\nb"}
	// Only HDFS refuses one, and it says so beforehand.
	names = slices.DeleteFunc(names, func(name string) bool { return name == "a:b" && s.store.Traits().CheckPath("/"+name) != nil })
	for _, name := range names {
		s.put("/"+name+"/"+name, name)
		s.wantFile("/"+name+"/"+name, name)
	}
	s.wantNames(s.store.List(s.Context(), "/"), names...)
	for _, name := range names {
		s.must(s.store.Rename(s.Context(), "/"+name, "/all/"+name, ufs.RenameOptions{}))
		s.wantFile("/all/"+name+"/"+name, name)
	}
	s.must(s.store.Remove(s.Context(), "/all", true))
	s.wantNames(s.store.List(s.Context(), "/"))
}

func longListing(s subject) {
	var names []string
	for i := range 1100 {
		names = append(names, fmt.Sprint("d", i/4, []string{"", "-x", "é", ".y"}[i%4]))
		s.must(s.store.Mkdir(s.Context(), "/dir/"+names[i], attrs))
	}
	s.wantNames(s.store.List(s.Context(), "/dir"), names...)
	for _, err := range s.store.List(s.Context(), "/dir") {
		s.must(err)
		break // stopping early must be safe
	}
}

func largeFile(s subject) {
	data := string(bytes.Repeat([]byte("0123456789abcde"), 800_000))
	s.put("/file", data)
	s.must(s.store.Rename(s.Context(), "/file", "/moved", ufs.RenameOptions{}))
	s.wantFile("/moved", data)
	s.put("/empty", "")
	s.wantFile("/empty", "")
}

func lastEntryLeavesItsDirectory(s subject) {
	s.put("/a/file", "data")
	s.put("/b/file", "data")
	s.must(s.store.Rename(s.Context(), "/a/file", "/file", ufs.RenameOptions{}))
	s.must(s.store.Remove(s.Context(), "/b/file", false))
	s.wantNames(s.store.List(s.Context(), "/"), "a", "b", "file")
	s.wantNames(s.store.List(s.Context(), "/a"))
	_, err := s.store.Stat(s.Context(), "/file/below")
	s.want(err, fs.ErrNotExist)
}

func modesAreKept(s subject) {
	s.must(s.store.Mkdir(s.Context(), "/dir", ufs.Attrs{Mode: 0o777}))
	s.put("/published", "data")
	s.put("/changed", "data")
	s.must(s.store.Chmod(s.Context(), "/changed", 0o604))
	s.must(s.store.Chown(s.Context(), "/changed", "no-such-user", ""))
	for path, want := range map[string]fs.FileMode{"/dir": 0o777, "/published": 0o750, "/changed": 0o604} {
		if info, err := s.store.Stat(s.Context(), path); err != nil || info.Mode != want && !s.store.Traits().NoAttrs {
			s.Fatalf("%s has mode %v (error %v), want %v", path, info.Mode, err, want)
		}
	}
}
