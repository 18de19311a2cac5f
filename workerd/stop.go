package workerd

import (
	"context"
	"errors"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
)

// drainTime is how long the calls under way get when the worker stops.
const drainTime = 5 * time.Second

// Stop waits a bounded time for the blocks being written and for files to be persisted,
// and logs a warning if some are not. The blocks stay where they are, for the next start.
func (w *Worker) Stop() error {
	ctx, cancel := context.WithTimeout(context.Background(), w.settings.StopWait)
	defer cancel()
	for waiting := true; waiting && (w.service.RefuseWrites() || w.awaitsPersist(ctx)); {
		waiting = backoff.Sleep(ctx, 50*time.Millisecond)
	}
	err := w.shutDown()
	left := int64(0)
	for _, bytes := range w.store.Unpersisted() {
		left += bytes
	}
	if left > 0 {
		w.log.Warn("stopped with data that is unfinished or not persisted yet; start the worker again to persist it, and before a reboot if it is in memory",
			"unpersisted", bytesize.Format(left))
	}
	if blocks := w.onlyInMemory(); blocks > 0 {
		w.log.Warn("some MUST_CACHE data is only in memory; before a reboot persist it, or save it with varve stop -c <dir>", "blocks", blocks)
	}
	return err
}

func (w *Worker) onlyInMemory() (blocks int) {
	for _, id := range w.store.Blocks() {
		if status, _ := w.store.Status(id); status.Guard == tiered.Indefinitely && status.Medium == "MEM" {
			blocks++
		}
	}
	return blocks
}

// awaitsPersist leaves out files that are still being written, maybe by a dead client.
func (w *Worker) awaitsPersist(ctx context.Context) bool {
	for contentID := range w.store.Unpersisted() {
		if located, err := w.cluster.Fleet().Locate(ctx, &api.LocateRequest{ContentID: contentID}); err != nil || !located.Unfinished {
			return true
		}
	}
	return false
}

func (w *Worker) shutDown() error {
	draining, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	w.server.Stop(draining)
	w.stop()
	w.running.Wait()
	w.service.Wait()
	w.service.Reader.Wait()
	w.cluster.Close()
	return errors.Join(w.web.Close(), w.store.Close())
}
