package blockmap

import (
	"context"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

var errNoAnswer = errs.New(errs.Unavailable, "it does not answer")

// Ask gives a worker an order for one block, and waits for as long as the worker
// is heard from. By the time it returns nil, the map has the copy.
func (m *Map) Ask(ctx context.Context, workerID, contentID int64, index int32, order *api.Order) error {
	w := m.liveWorker(workerID)
	if w == nil {
		return errNoAnswer
	}
	answer := make(chan error, 1)
	order.ID = m.lastOrder.Add(1)
	w.orders.Store(order.ID, answer)
	defer w.orders.Delete(order.ID)
	w.send(Command{Action: Hold, ContentID: contentID, Indexes: []int32{index}, Order: order})
	for tick := time.Tick(250 * time.Millisecond); ; {
		select {
		case err := <-answer:
			return err
		case <-ctx.Done():
			return errs.New(errs.Unavailable, "%v", ctx.Err())
		case <-tick:
			if !w.live.Load() || w.peer().Silent {
				return errNoAnswer
			}
		}
	}
}

func (w *worker) deliver(answers []*api.Answer) {
	for _, a := range answers {
		var err error
		if a.Error != nil {
			err = rpc.FromException(a.Error)
		}
		if waiting, ok := w.orders.LoadAndDelete(a.OrderID); ok {
			waiting.(chan error) <- err
		}
	}
}
