package crc

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/seeded"
)

func TestItIsCRC32C(t *testing.T) {
	if got := Append(nil, []byte("123456789")); !bytes.Equal(got, []byte{0xe3, 0x06, 0x92, 0x83}) {
		t.Fatalf("the check value is %x", got)
	}
}

func TestChecksumsFollowTheBytes(t *testing.T) {
	all := make([]byte, verifyStep+3*Chunk)
	_, _ = rand.NewChaCha8([32]byte{}).Read(all)
	seeded.Check(t, "200", func(t *rapid.T) {
		data := bytes.Clone(all[:rapid.IntRange(1, len(all)).Draw(t, "length")])
		start := rapid.IntRange(0, len(data)-1).Draw(t, "start")
		end := rapid.IntRange(start+1, len(data)).Draw(t, "end")
		sums := Extend(Extend(Append(nil, data[:start]), int64(start), data[start:end]), int64(end), data[end:])
		if err := Verify(data, sums); err != nil {
			t.Fatalf("checksums made in three pieces: %v", err)
		}

		stored, got := Stored{Data: bytes.NewReader(data), Length: int64(len(data)), Sums: bytes.NewReader(sums)}, make([]byte, end-start)
		if _, err := stored.ReadAt(got, int64(start)); err != nil || !bytes.Equal(got, data[start:end]) {
			t.Fatalf("a read of good bytes: %v", err)
		}
		data[rapid.IntRange(start, end-1).Draw(t, "flipped")] ^= 1
		if _, err := stored.ReadAt(got, int64(start)); !errors.Is(err, errs.Corrupt) {
			t.Fatalf("a read of a flipped bit: %v", err)
		}
	})
}
