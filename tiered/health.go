package tiered

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
)

// io passes on the result of an I/O call in a dir.
func (s *Store) io(d *dir, err error) error {
	if err == nil && s.fault != nil {
		return s.fault(d)
	}
	return err
}

// wrote is io for a call that changes something. It draws from an error what
// that says about the dir.
func (s *Store) wrote(d *dir, err error) error {
	switch err = s.io(d, err); {
	case err == nil:
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		s.exhaust(d, err)
		return errs.New(errs.Full, "%v, although the dir is within its quota", err)
	case errors.Is(err, syscall.EIO) || errors.Is(err, syscall.EROFS):
		s.fail(d, err)
	default:
		s.examine(d)
	}
	return err
}

// examine fails a dir that has been deleted, unmounted or closed to the worker.
func (s *Store) examine(d *dir) {
	if d.failed.Load() {
		return
	}
	if err := d.probe(); err != nil && !errors.Is(err, syscall.ENOMEM) && !errors.Is(err, syscall.EINTR) {
		s.fail(d, err)
	}
}

// probe writes nothing and needs no descriptor, so it neither wakes a disk nor
// blames one for the state of the process.
func (d *dir) probe() error {
	if err := unix.Access(d.Path, unix.R_OK|unix.W_OK|unix.X_OK); err != nil {
		return &fs.PathError{Op: "use", Path: d.Path, Err: err}
	}
	held, heldErr := d.lock.Stat()
	named, namedErr := os.Stat(d.lock.Name())
	if err := errors.Join(heldErr, namedErr); err != nil {
		return err
	}
	if !os.SameFile(held, named) {
		return fmt.Errorf("%s has been replaced", d.Path)
	}
	return nil
}

// fail takes a dir out of use until the store is opened again. Only copies stay
// in the index for as long as they can be read, and Manage moves them away.
func (s *Store) fail(d *dir, cause error) {
	s.mu.Lock()
	if d.failed.Swap(true) {
		s.mu.Unlock()
		return
	}
	d.trouble = cause.Error()
	for _, b := range s.backing {
		if b.dir == d {
			s.drop(b)
		}
	}
	for _, b := range s.blocks {
		switch {
		case b.dir != d:
		case b.guard == Evictable || b.backed:
			s.drop(b)
		default:
			d.stranded[b] = true
		}
	}
	stranded := len(d.stranded)
	s.mu.Unlock()
	s.config.Log.Error("a dir has failed, and is out of use until the worker restarts", "dir", d.Path, "cause", cause, "onlyCopies", stranded)
}

// exhaust closes a dir to new blocks. Those that it has are served as before.
func (s *Store) exhaust(d *dir, cause error) {
	s.mu.Lock()
	first := d.takesBlocks()
	if first {
		d.trouble = cause.Error()
	}
	s.mu.Unlock()
	if first {
		s.config.Log.Warn("a dir's device is full before its quota is, so it takes no blocks until there is space again; lower the quota",
			"dir", d.Path, "cause", cause)
	}
}

// reopen ends exhaust once the device has a useful amount of space.
func (s *Store) reopen(d *dir) {
	const enough = 256 << 20
	if s.takesBlocks(d) || d.failed.Load() {
		return
	}
	size, available, err := disk.Space(d.Path)
	if s.io(d, err) != nil || available < min(enough, min(size, d.Quota)/4) {
		return
	}
	s.mu.Lock()
	if !d.failed.Load() {
		d.trouble = ""
	}
	s.mu.Unlock()
	s.config.Log.Info("a dir takes blocks again", "dir", d.Path)
}

func (s *Store) takesBlocks(d *dir) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return d.takesBlocks()
}

// rescue copies a dir's stranded blocks to a disk, or from a failed dir to RAM if
// no disk has room. That one's files stay, in case it comes back and RAM does not.
func (s *Store) rescue(j job, d *dir) {
	s.mu.Lock()
	maps.DeleteFunc(d.stranded, func(b *block, _ bool) bool { return !d.failed.Load() && (b.backed || !s.guarded(b.Entry)) })
	stranded := slices.Collect(maps.Keys(d.stranded))
	s.mu.Unlock()
	everywhere := s.preference(Placement{Tier: d.level})
	disks := only(everywhere, func(d *dir) bool { return !d.memory })
	j.each(stranded, func(b *block) bool {
		return s.claimed(b, func() bool {
			if s.move(j, b, request{tiers: disks}, s.place) == nil {
				return true
			}
			_ = s.restamp(b, header{}) // which may still say that there is a copy on a disk
			return d.failed.Load() && s.move(j, b, request{tiers: everywhere}, s.place) == nil
		})
	})
}
