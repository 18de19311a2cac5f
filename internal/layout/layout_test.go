package layout

import "testing"

func FuzzBlockName(f *testing.F) {
	f.Add(int64(0x1a2b3c0000000002), int32(7), "12-x")
	f.Fuzz(func(t *testing.T, contentID int64, index int32, other string) {
		name := BlockName(contentID, index)
		if c, i, ok := ParseBlockName(name); contentID >= 0 && index >= 0 && (!ok || c != contentID || i != index) {
			t.Fatalf("%s gives %d, %d, %t", name, c, i, ok)
		}
		if c, i, ok := ParseBlockName(other); ok && BlockName(c, i) != other {
			t.Fatalf("%q is taken for %d, %d", other, c, i)
		}
	})
}
