package replicas

import (
	"fmt"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/masterd/internal/blockmap"
)

// drainForever keeps going over what decommissioned workers hold, since writers that
// were under way add to it. A worker itself knows that it is decommissioned, so this
// carries on under a new leader.
func (k *Keeper) drainForever() {
	for pause := tick; backoff.Sleep(k.term, pause); {
		began := time.Now()
		for _, peer := range k.Blocks.Peers() {
			if peer.Usage.Decommissioned && peer.Usage.Blocks > peer.Foreign && !peer.Silent {
				k.Blocks.HeldBy(peer.ID, k.Notice)
			}
		}
		pause = max(tick, 10*time.Since(began))
	}
}

// Obstacle returns a reason why a worker still has blocks, or "".
func (k *Keeper) Obstacle(worker blockmap.Peer) (reason string) {
	k.Blocks.HeldBy(worker.ID, func(contentID int64) {
		if reason != "" {
			return
		}
		file, err := k.State.Holder(contentID)
		if err != nil || file == nil {
			return
		}
		if reason = k.Trouble(contentID); file.DraftID() == contentID {
			reason = "it is still being written"
		}
		if path, _ := k.State.PathOf(file.ID); reason != "" { // without a path, the reason is still worth having
			reason = fmt.Sprintf("%s: %s", path, reason)
		}
	})
	return reason
}
