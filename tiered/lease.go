package tiered

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
)

// ChecksumOffset is where the checksums start in the second file of a lease.
const ChecksumOffset = headerSize

// recallPeriod is how long leases stay recalled after they were in the way.
const recallPeriod = 2 * time.Second

// A Lease keeps a block from being evicted or moved, and its bytes readable
// even if it is removed.
type Lease struct {
	store      *Store
	block      *block
	data, sums *os.File
	stored     crc.Stored
	// reader is who last called Use, if anybody has.
	reader atomic.Pointer[uint32]
}

// Lease opens a whole block. If the block is not here, or turns out to be
// damaged, the error is BlockMissing.
func (s *Store) Lease(id BlockID) (*Lease, error) {
	for {
		s.mu.Lock()
		b := s.whole(id)
		if b == nil {
			s.mu.Unlock()
			return nil, errs.BlockMissing
		}
		b.leases++
		length := b.charged
		s.mu.Unlock()

		l, err := s.openLease(b, length, os.O_RDONLY)
		if !errors.Is(err, errs.Corrupt) {
			return l, err
		}
		// It was bad, or it has just moved: look again.
	}
}

// openLease opens the files of a block whose lease count is already raised.
func (s *Store) openLease(b *block, length int64, flags int) (l *Lease, err error) {
	l = &Lease{store: s, block: b}
	l.data, l.sums, err = s.openBoth(b, flags)
	if errors.Is(err, fs.ErrNotExist) && flags&os.O_CREATE == 0 {
		err = errs.New(errs.Corrupt, "%v", err)
	}
	if err == nil && flags == os.O_RDONLY {
		err = errors.Join(checkSize(l.data, length), checkSize(l.sums, headerSize+crc.Len(length)))
	}
	if err = l.judge(err); err != nil {
		l.Close()
		return nil, err
	}
	l.stored = crc.Stored{Data: l.data, Length: length, Sums: l.sums, SumsOffset: headerSize}
	return l, nil
}

func checkSize(file *os.File, want int64) error {
	info, err := file.Stat()
	if err == nil && info.Size() != want {
		return errs.New(errs.Corrupt, "%s has %d bytes, not %d", file.Name(), info.Size(), want)
	}
	return err
}

// judge drops the copy if err shows that it is bad, or that its dir has failed.
// Running out of descriptors or memory says nothing about either.
func (l *Lease) judge(err error) error {
	if err == nil || errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) || errors.Is(err, syscall.ENOMEM) {
		return err
	}
	d := l.block.dir
	if l.store.examine(d); d.failed.Load() || errors.Is(err, syscall.EIO) {
		err = errs.New(errs.Corrupt, "%v", err)
	}
	if errors.Is(err, errs.Corrupt) {
		l.store.condemn(l.block, err)
	}
	return err
}

// Length is that of the whole block.
func (l *Lease) Length() int64 { return l.stored.Length }

// SameCopy reports whether two leases are on one copy of a block.
func (l *Lease) SameCopy(other *Lease) bool { return l.block == other.block }

// InMemory reports whether the bytes are in RAM, where they do not decay, and
// their medium says so too.
func (l *Lease) InMemory() bool { return l.block.dir.memory && l.block.dir.Medium == "MEM" }

// Files returns the bytes and the checksums; whoever reads them must verify.
// They may be closed before the lease, once another process has its own.
func (l *Lease) Files() (data, sums *os.File) { return l.data, l.sums }

// ReadAt reads verified bytes from within the block. If the copy is bad, it is
// dropped and the error is Corrupt.
func (l *Lease) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 || off+int64(len(p)) > l.Length() {
		return 0, fmt.Errorf("block %v: %w", l.block.id, io.ErrUnexpectedEOF)
	}
	l.markBusy()
	n, err := l.stored.ReadAt(p, off)
	return n, l.judge(l.store.io(l.block.dir, err))
}

// ReadChecksums fills sums with those from the chunk at off.
func (l *Lease) ReadChecksums(sums []byte, off int64) error {
	l.markBusy()
	return l.judge(l.store.io(l.block.dir, l.stored.ReadSums(sums, off)))
}

func (l *Lease) hasChecksums(want []byte) bool {
	got := make([]byte, crc.Len(l.Length()))
	return l.ReadChecksums(got, 0) == nil && bytes.Equal(got, want)
}

// Recalled reports whether ending the lease would free space that is wanted, or
// get the reader a better copy.
func (l *Lease) Recalled() bool {
	s := l.store
	s.mu.Lock()
	defer s.mu.Unlock()
	b := l.block
	return b.copy != b || b.dir.stranded[b] || slices.Contains(evictableShelves, b.shelf) && time.Since(s.leasesInTheWay) < recallPeriod
}

// Close ends the lease. Call it once.
func (l *Lease) Close() {
	_, _ = l.data.Close(), l.sums.Close() // nothing in them is buffered
	s, b := l.store, l.block
	s.mu.Lock()
	empty := b.leases == 1 && b.pages != nil && b.charged == 0 && !b.removed
	if empty {
		s.drop(b)
	}
	if b.leases--; b.leases == 0 && b.removed {
		s.unlinked -= b.charged
		b.dir.refund(b)
	}
	s.mu.Unlock()
	if empty {
		s.unlink(b)
	}
}
