package link

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
)

const (
	reportPage = 4096
	// reportPause lets changes gather, so that a burst costs few calls.
	reportPause = 5 * time.Millisecond
)

// marks is the set of blocks whose state a master may not know.
type marks struct {
	wake chan struct{}

	mu      sync.Mutex
	ids     map[tiered.BlockID]struct{}
	answers []*api.Answer
}

// Mark has a block reported soon. It does not block.
func (l *Link) Mark(id tiered.BlockID) { l.tell(id) }

func (l *Link) tell(id tiered.BlockID, answers ...*api.Answer) {
	for _, m := range l.masters {
		m.marks.add(id, answers...)
	}
}

// Answer tells the masters how an order for a block has ended, and no sooner than
// it tells of the block.
func (l *Link) Answer(orderID int64, id tiered.BlockID, err error) {
	answer := &api.Answer{OrderID: orderID}
	if err != nil {
		answer.Error = rpc.ToException(err)
	}
	l.tell(id, answer)
}

func (m *marks) add(id tiered.BlockID, answers ...*api.Answer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.ids == nil {
		m.ids = map[tiered.BlockID]struct{}{}
	}
	m.ids[id], m.answers = struct{}{}, append(m.answers, answers...)
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

func (m *marks) take() (ids []tiered.BlockID, answers []*api.Answer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for id := range m.ids {
		ids = append(ids, id)
	}
	answers, m.ids, m.answers = m.answers, nil, nil
	return ids, answers
}

// report sends every block, and then those that are marked, until it fails.
func (s *session) report(ctx context.Context) error {
	_, answers := s.marks.take()
	ids := s.Store.Blocks()
	// In order, the master can append each to what it has of its content.
	slices.SortFunc(ids, tiered.BlockID.Compare)
	for {
		page := ids[:min(len(ids), reportPage)]
		ids = ids[len(page):]
		request := &api.ReportRequest{Registration: s.registration, Usage: s.usage(), CaughtUp: len(ids) == 0}
		if len(ids) == 0 {
			request.Answers = answers
		}
		for _, id := range page {
			status, present := s.Store.Status(id)
			request.Blocks = append(request.Blocks, &api.BlockState{
				ContentID: id.Content, Index: id.Index, Present: present,
				Tier: status.Tier, Medium: status.Medium, Guarded: status.Guard != tiered.Evictable, Pinned: status.Pinned,
				Partial: !present && s.Store.Holds(id),
			})
		}
		if _, err := s.client.Fleet().Report(ctx, request); err != nil {
			return err
		}
		for len(ids) == 0 {
			s.reach(&s.reported)
			backoff.Sleep(ctx, reportPause)
			select {
			case <-s.marks.wake:
				ids, answers = s.marks.take()
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
}
