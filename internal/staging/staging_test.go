package staging

import (
	"fmt"
	"strings"
	"testing"
)

func FuzzContentOf(f *testing.F) {
	f.Add(NewID(1 << 50))
	f.Add("another-programs-file-of-33-bytes")
	f.Fuzz(func(t *testing.T, id string) {
		if content := ContentOf(id); content != 0 && (!strings.EqualFold(id[:16], fmt.Sprintf("%016x", content)) || ContentOf(NewID(content)) != content) {
			t.Fatalf("%q is taken for content %d", id, content)
		}
	})
}
