package persist

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd/internal/blockmap"
)

// pass starts attempts: for the files just closed, and then along the queue from
// where the last pass gave up, so that no stuck files keep the others waiting.
func (s *Scheduler) pass(ctx context.Context) error {
	for _, contentID := range s.takeStock() {
		if _, err := s.start(ctx, contentID); err != nil {
			return err
		}
	}
	passedOver := 0
	for contentID, err := range s.State.AwaitingPersist(s.resumeAt) {
		started := false
		if err == nil {
			started, err = s.start(ctx, contentID)
		}
		if err != nil || ctx.Err() != nil {
			return err
		}
		if !started {
			passedOver++
		}
		if passedOver == maxPassedOver {
			s.resumeAt = contentID
			return nil
		}
	}
	if s.resumeAt != 0 {
		s.resumeAt = 0
		signal(s.wakeups)
	}
	return nil
}

// takeStock ends the attempts of workers that are gone, and returns the fresh files.
func (s *Scheduler) takeStock() (fresh []int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for contentID, a := range s.attempts {
		if a.session.WorkerID != 0 && !s.Blocks.Live(a.session) {
			s.end(contentID, a)
			s.wakeSweeper(a.mount)
		}
	}
	fresh, s.fresh = s.fresh, nil
	return fresh
}

// start makes an attempt, if one is due and a worker is free. A content with
// blocks missing waits for them to come back.
func (s *Scheduler) start(ctx context.Context, contentID int64) (started bool, err error) {
	// Under the mutex, a file that is deleted now is either not found here or
	// has its attempt ended by Forget.
	s.mu.Lock()
	defer s.mu.Unlock()
	_, running := s.attempts[contentID]
	if now := time.Now(); running || now.Before(s.failures[contentID].retry) || now.Before(s.pausedUntil) {
		return false, nil
	}
	// Any holder will do, and chance favours the one that has most to give.
	workerID := int64(0)
	if replicas, _ := s.Blocks.Replicas(contentID, 0); len(replicas) > 0 {
		workerID = replicas[rand.IntN(len(replicas))].WorkerID
	}
	if s.load[lane{workerID, s.mountOf[contentID]}] >= perLane {
		return false, nil
	}
	file, err := s.State.Holder(contentID)
	if !file.AwaitsPersist() || file.Content.ID != contentID {
		return false, err
	}
	if s.remember(contentID, file.MountID()); s.load[lane{workerID, file.MountID()}] >= perLane || s.publisher.HeldBack(file) != "" {
		return false, nil
	}
	content, a := file.Content, attempt{stagingID: staging.NewID(contentID), mount: file.MountID()}
	switch cached, _ := s.Blocks.Coverage(contentID, content.Length, content.BlockSize); {
	case cached < content.Length:
	case content.Length == 0:
		started = true
		s.running.Go(func() {
			receipt, err := s.StageEmpty(ctx, a.mount, a.stagingID)
			s.Finish(ctx, contentID, a.stagingID, receipt, err)
		})
	default:
		a.session, started = s.Blocks.Send(workerID, blockmap.Command{
			Action: blockmap.Persist, ContentID: contentID, Length: content.Length, BlockSize: content.BlockSize, StagingID: a.stagingID, MountID: a.mount,
		})
	}
	if started {
		s.attempts[contentID] = a
		s.load[lane{a.session.WorkerID, a.mount}]++
	}
	return started, nil
}
