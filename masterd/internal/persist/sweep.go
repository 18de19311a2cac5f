package persist

import (
	"context"
	"time"

	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// foreignAge is how long a staged file of another epoch is left alone. It may
// belong to another cluster on the same under-store.
const foreignAge = 7 * 24 * time.Hour

// Sweep says that a staged file may have been left behind. Workers discard their
// own, but not when they die.
func (s *Scheduler) Sweep() { signal(s.sweepRequests) }

func (s *Scheduler) sweep(ctx context.Context) error {
	for info, err := range s.Store.ListStaged(ctx) {
		if err != nil {
			return err
		}
		needed, err := s.needed(info)
		if err == nil && !needed {
			err = s.Store.Discard(ctx, info.Name)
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
	case record.EpochOf(contentID) != s.publisher.Cluster().Epoch:
		return time.Since(staged.Modified) < foreignAge, nil
	}
	s.mu.Lock()
	current := s.attempts[contentID].stagingID == staged.Name
	s.mu.Unlock()
	file, err := s.State.Holder(contentID)
	return current || file.DraftID() == contentID, err
}
