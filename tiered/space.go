package tiered

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/errs"
)

// A FullError says what fills a store that could not make room, in bytes.
type FullError struct {
	Wanted, Capacity int64
	// Indefinite and Unpersisted are guarded blocks. OwnUnpersisted is the part
	// of the latter that has the content of the block that did not fit.
	Indefinite, Unpersisted, OwnUnpersisted int64
	// Writing is unfinished blocks, and Leased could go but for their readers.
	Writing, Leased int64
	// Overhead is what tiny blocks take beyond their bytes, as far as it counts.
	Overhead int64
}

func (e *FullError) Error() string {
	return fmt.Sprintf("no room for %s more in %s", bytesize.Format(e.Wanted), bytesize.Format(e.Capacity))
}

func (e *FullError) Unwrap() error { return errs.Full }

// asFull gives its kind to the error of a device that filled before the quota did.
func asFull(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return errs.New(errs.Full, "%v, although the dir is within its quota", err)
	}
	return err
}

func anyDir(*dir) bool { return true }

// The functions below need the mutex.

// place picks the dir in which n bytes fit with the least harm. It changes nothing.
func (s *Store) place(id BlockID, n int64, allowed func(*dir) bool) (*dir, error) {
	var dirs []*dir
	var vacancies []Vacancy
	for _, d := range s.dirs {
		if allowed(d) && d.free() >= n && (dirs == nil || d.level == dirs[0].level) {
			dirs, vacancies = append(dirs, d), append(vacancies, Vacancy{d.Dir, d.free()})
		}
	}
	if dirs != nil {
		return dirs[s.config.Allocator.Choose(vacancies)], nil
	}
	d, _, err := s.planEviction(id, n, allowed)
	return d, err
}

// planEviction goes through the blocks from the coldest, until some dir would
// have room for n bytes without those of them that it holds.
func (s *Store) planEviction(id BlockID, n int64, allowed func(*dir) bool) (*dir, []*block, error) {
	type plan struct {
		victims []*block
		gain    int64
	}
	plans, leased := map[*dir]plan{}, s.unlinked
	for cold := range s.config.Annotator.Coldest() {
		b := s.blocks[cold]
		if !allowed(b.dir) {
			continue
		}
		if b.leases > 0 {
			leased += b.charged
			continue
		}
		p := plan{append(plans[b.dir].victims, b), plans[b.dir].gain + b.charged}
		if plans[b.dir] = p; b.dir.freeWithout(p.gain, int64(len(p.victims))) >= n {
			return b.dir, p.victims, nil
		}
	}

	full := &FullError{Wanted: n, Indefinite: s.indefinite, OwnUnpersisted: s.unpersisted[id.Content], Writing: s.writing, Leased: leased}
	for _, d := range s.dirs {
		full.Capacity, full.Overhead = full.Capacity+d.Quota, full.Overhead+d.Quota-d.used-d.free()
	}
	for _, bytes := range s.unpersisted {
		full.Unpersisted += bytes
	}
	if leased > 0 {
		s.leasesInTheWay = time.Now()
	}
	return nil, nil, full
}

// charge counts n more bytes of b against its dir, and evicts if it must, but
// nothing unless that will be enough. The caller unlinks the victims before it
// writes. Their space is on offer a moment sooner, which spares other writers
// from waiting for this one's I/O.
func (s *Store) charge(b *block, n int64) (victims []*block, err error) {
	if b.dir.free() < n {
		if _, victims, err = s.planEviction(b.id, n, func(d *dir) bool { return d == b.dir }); err != nil {
			return nil, err
		}
	}
	for _, victim := range victims {
		s.leave(victim)
	}
	b.dir.used += n
	b.charged += n
	return victims, nil
}
