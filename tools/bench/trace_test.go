package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/varvefs/varve/tiered"
)

func TestReplay(t *testing.T) {
	var packed bytes.Buffer
	zipper, file := gzip.NewWriter(&packed), filepath.Join(t.TempDir(), "trace")
	_, err := zipper.Write([]byte("# eight reads\n1 3 0 0\r\n\n1\n*\n4\n2\n1 2\n"))
	if err := errors.Join(err, zipper.Close(), os.WriteFile(file, packed.Bytes(), 0o644)); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := replay([]string{"--entries=3", file}, &out); err != nil || !strings.Contains(out.String(), "| 8 | LRUAnnotator | 37.5% |") {
		t.Fatalf("%v\n%s", err, &out)
	}
	for text, want := range map[string]string{"1\nx\n": `line 2: "x"`, "": "no reads", packed.String()[:20]: "unexpected EOF"} {
		if err := errors.Join(os.WriteFile(file, []byte(text), 0o644), replay([]string{file}, &out)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzScanTrace(f *testing.F) {
	f.Add([]byte("5 2 0 0\n7\n"))
	f.Add([]byte("\x1f\x8b"))
	f.Fuzz(func(t *testing.T, data []byte) {
		reads := 0
		err := scanTrace(bytes.NewReader(data), func(tiered.BlockID) bool { reads++; return reads < 100 })
		if reads > 100 || reads > 0 && !bytes.ContainsAny(data, "0123456789\x1f") {
			t.Fatalf("%d reads, %v", reads, err)
		}
	})
}
