package bytesize

import "testing"

func TestFormat(t *testing.T) {
	for n, want := range map[int64]string{0: "0B", 5120: "5120B", 5121: "5.00KB", 1 << 20: "1024.00KB", 1 << 30: "1024.00MB", 10 << 30: "10.00GB", 1<<63 - 1: "8192.00PB"} {
		if got := Format(n); got != want {
			t.Errorf("Format(%d) = %s, want %s", n, got, want)
		}
	}
}
