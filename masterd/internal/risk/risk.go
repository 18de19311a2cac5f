// Package risk finds the data that no under-store has. It reads the indexes of such files,
// and only when somebody asks. A Surveyor is safe for concurrent use.
package risk

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/courtesy"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// Examples is how many files of each kind a survey names.
	Examples = 100
	// A survey is good for a second, or for so many times as long as it took.
	idleFactor = 20
	// patience is how long a caller waits, before it takes the survey before.
	patience = 2 * time.Second
	// stale is how long after its time that one is still better than none.
	stale = 2 * time.Minute
)

// A Tally is some files.
type Tally struct {
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
	// First has the ids of the oldest few.
	First []int64 `json:"-"`
}

func (t *Tally) add(file *api.FileInfo) {
	if t.Files, t.Bytes = t.Files+1, t.Bytes+file.Length; len(t.First) < Examples {
		t.First = append(t.First, file.FileID)
	}
}

// A Survey has each unpersisted file in one tally.
type Survey struct {
	Taken time.Time `json:"taken"`
	// Lost files have a block that no live worker has.
	Lost Tally `json:"lost"`
	// The persist of these has failed so far, is due, or is not to be tried yet.
	Failing Tally `json:"failing"`
	Pending Tally `json:"pending"`
	Held    Tally `json:"held"`
	// CacheOnly files are not to be persisted at all.
	CacheOnly Tally `json:"cacheOnly"`
	// OldestMs is the age of the oldest file that is failing or pending.
	OldestMs int64 `json:"oldestMs"`
}

// A Surveyor serves for one term.
type Surveyor struct {
	term     context.Context
	state    *state.State
	describe func(*record.Inode) *api.FileInfo
	running  sync.WaitGroup

	mu      sync.Mutex
	latest  *Survey
	err     error
	expires time.Time
	done    chan struct{} // nil unless one is under way
}

// New returns a Surveyor that has not looked yet.
func New(term context.Context, db *state.State, describe func(*record.Inode) *api.FileInfo) *Surveyor {
	return &Surveyor{term: term, state: db, describe: describe}
}

// Wait returns when no survey is under way.
func (s *Surveyor) Wait() { s.running.Wait() }

// Latest returns a recent survey, or nil while there is none and the next is taking long.
func (s *Surveyor) Latest() (*Survey, error) {
	select {
	case <-s.refresh():
	case <-time.After(patience):
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest, s.err
}

func (s *Surveyor) refresh() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.done != nil {
		return s.done
	}
	done := make(chan struct{})
	if time.Now().Before(s.expires) {
		close(done)
		return done
	}
	if s.done = done; time.Since(s.expires) > stale {
		s.latest, s.err = nil, nil
	}
	s.running.Go(func() {
		defer close(done)
		survey := &Survey{Taken: time.Now()}
		err := errors.Join(s.take(survey, s.state.AwaitingPersist(0)), s.take(survey, s.state.CacheOnly()))
		s.mu.Lock()
		defer s.mu.Unlock()
		s.latest, s.err, s.done, s.expires = survey, err, nil, time.Now().Add(max(time.Second, idleFactor*time.Since(survey.Taken)))
	})
	return done
}

func (s *Surveyor) take(survey *Survey, contents iter.Seq2[int64, error]) error {
	n := 0
	for contentID, err := range contents {
		var file *record.Inode
		if err == nil {
			file, err = s.state.Holder(contentID)
		}
		if err = cmp.Or(err, s.term.Err()); err != nil {
			return err
		}
		if file.ContentID() == contentID { // or else it has just gone
			survey.add(s.describe(file), file)
		}
		n++
		courtesy.Step(n)
	}
	return nil
}

func (s *Survey) add(info *api.FileInfo, file *record.Inode) {
	switch {
	case info.Persistence == api.Persistence_PERSISTED:
	case info.Persistence == api.Persistence_LOST:
		s.Lost.add(info)
	case info.Persistence == api.Persistence_NOT_PERSISTED:
		s.CacheOnly.add(info)
	case info.PersistHeld != nil:
		s.Held.add(info)
	default:
		if info.PersistError != nil {
			s.Failing.add(info)
		} else {
			s.Pending.add(info)
		}
		// A copy may have been given its source's time.
		s.OldestMs = max(s.OldestMs, s.Taken.UnixMilli()-max(file.CreatedMs, file.ModifiedMs, file.Content.GetPersistAfterMs()))
	}
}
