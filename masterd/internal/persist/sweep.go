package persist

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// foreignAge is how long a staged file of another epoch is left alone. It may
// belong to another cluster on the same under-store.
const foreignAge = 7 * 24 * time.Hour

// AllMounts is for a Sweep that does not know where to look.
const AllMounts = 0

// Sweep says that a staged file may have been left behind in a mount. Workers
// discard their own, but not when they die.
func (s *Scheduler) Sweep(mountID int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.wakeSweeper(mountID)
}

// wakeSweeper needs the mutex.
func (s *Scheduler) wakeSweeper(mountID int64) {
	for id, wake := range s.sweepers {
		if id == mountID || mountID == AllMounts {
			signal(wake)
		}
	}
}

// startSweepers gives each mount one of its own, since a store may hang.
func (s *Scheduler) startSweepers(ctx context.Context) error {
	for mount, err := range s.Mounts.All(0) {
		if err != nil {
			return err
		}
		s.mu.Lock()
		if s.sweepers[mount.ID] == nil {
			wake := make(chan struct{}, 1)
			s.sweepers[mount.ID] = wake
			s.running.Go(func() { s.keepSweeping(ctx, mount.ID, wake) })
		}
		s.mu.Unlock()
	}
	return nil
}

func (s *Scheduler) keepSweeping(ctx context.Context, mountID int64, wake chan struct{}) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s.repeat(ctx, wake, 200*time.Millisecond, 5*time.Minute, func(ctx context.Context) error {
		mount, err := s.Mounts.Get(mountID)
		if errors.Is(err, mounts.ErrGone) {
			stop()
		}
		if err != nil || mount.ReadOnly {
			return err
		}
		return s.sweep(ctx, mountID)
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sweepers, mountID)
}

func (s *Scheduler) sweep(ctx context.Context, mountID int64) error {
	store, err := s.storeOf(mountID)
	if err != nil {
		return err
	}
	for info, err := range store.ListStaged(ctx) {
		if err != nil {
			return err
		}
		needed, err := s.needed(info)
		if err == nil && !needed {
			if err = s.Fence(); err == nil { // or it may be a later leader's
				err = store.Discard(ctx, info.Name)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// needed may give up on an earlier term's persist that would still have been
// published. That fails cleanly, and this term's attempt takes its place.
func (s *Scheduler) needed(staged ufs.Info) (bool, error) {
	contentID := staging.ContentOf(staged.Name)
	switch {
	case contentID == 0: // not Varve's
		return true, nil
	case !s.publisher.Cluster().Ours(contentID):
		return time.Since(staged.Modified) < foreignAge, nil
	}
	s.mu.Lock()
	current := s.attempts[contentID].stagingID == staged.Name
	s.mu.Unlock()
	file, err := s.State.Holder(contentID)
	if current || err != nil || file.DraftID() == contentID {
		return true, err
	}
	// A publish that an earlier leader began, and this one has yet to finish.
	intents, err := s.State.Intents()
	return slices.ContainsFunc(intents, func(intent *record.Intent) bool { return intent.Step.StagingID == staged.Name }), err
}
