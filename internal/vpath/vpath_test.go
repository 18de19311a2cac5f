package vpath

import (
	"slices"
	"strings"
	"testing"
)

func TestClean(t *testing.T) {
	for given, want := range map[string]string{
		"/": "/", "//a//b/": "/a/b", "/a/./b/../c": "/a/c", `/a\b/ /%2F`: `/a\b/ /%2F`, "/...": "/...",
		"": "", "a": "", "/..": "", "/a/../../a": "", "/a\x00": "", "/\xff": "",
	} {
		if got, err := Clean(given); got != want || (err != nil) != (want == "") {
			t.Errorf("Clean(%q) = %q, %v", given, got, err)
		}
	}
}

func TestSplitURI(t *testing.T) {
	for given, want := range map[string][]string{
		"/a": {"/a"}, "alluxio": {"alluxio"}, "alluxio:///a%20b?c#d": {"/a%20b?c#d"}, "varve://h:1": {"h:1", "/"},
		"alluxio://h:1,i:2;j:3+k:4/a+b": {"h:1", "i:2", "j:3", "k:4", "/a+b"}, "/x/alluxio://h/a": {"/x/alluxio://h/a"}, "s3://b/k": {"s3://b/k"},
	} {
		if masters, path := SplitURI(given); !slices.Equal(append(masters, path), want) {
			t.Errorf("SplitURI(%q) = %q, %q", given, masters, path)
		}
	}
}

func FuzzClean(f *testing.F) {
	f.Add("alluxio://host:1/a/../b//c/.")
	f.Fuzz(func(t *testing.T, text string) {
		_, p := SplitURI(text)
		clean, err := Clean(p)
		if err != nil {
			return
		}
		rebuilt := "/"
		for prefix, name := range Steps(clean) {
			parent := rebuilt
			rebuilt = Join(parent, name)
			if rebuilt != prefix || name == "" || name == "." || name == ".." || strings.Contains(name, "/") || !Within(prefix, parent) || Within(parent, prefix) {
				t.Fatalf("%q has the step %q, %q", clean, prefix, name)
			}
		}
		if again, _ := Clean(clean); rebuilt != clean || again != clean {
			t.Fatalf("%q is cleaned to %q, then %q, and rebuilt as %q", p, clean, again, rebuilt)
		}
	})
}
