package shell

import (
	"fmt"
	"io/fs"
	"testing"
)

func TestModes(t *testing.T) {
	for text, want := range map[string]fs.FileMode{"0": 0, "0750": 0o750, "u=rwx,g=rx": 0o750, "a=r,u=wr": 0o644, "ugo=x,o=": 0o110} {
		if got, err := parseMode(text); err != nil || got != want {
			t.Errorf("%s: %o, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "1777", "8", "u+x", "=r", "u=r,", "u=rzw", "uzg=r"} {
		if got, err := parseMode(text); err == nil {
			t.Errorf("%s: %o", text, got)
		}
	}
}

func FuzzParseMode(f *testing.F) {
	f.Add("u=rwx,go=r")
	f.Add("644")
	f.Fuzz(func(t *testing.T, text string) {
		mode, err := parseMode(text)
		if again, _ := parseMode(fmt.Sprintf("%o", mode)); err == nil && (again != mode || mode.Perm() != mode) {
			t.Fatalf("%q gives %o, and that %o", text, mode, again)
		}
	})
}
