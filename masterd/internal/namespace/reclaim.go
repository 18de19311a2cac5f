package namespace

import (
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/failpoint"
	"github.com/varvefs/varve/masterd/internal/record"
)

// Nobody waits for a reclaim, so it takes small steps, and rests for longer than it works.
const reclaimPage, reclaimRest = 128, 2

func (n *Namespace) wakeReclaimer() {
	select {
	case n.reclaims <- struct{}{}:
	default:
	}
}

// reclaimForever deletes the children of deleted directories. No path leads to
// them, so it needs no locks, and it can stop anywhere.
func (n *Namespace) reclaimForever() {
	for n.term.Err() == nil {
		if err := n.reclaimAll(); err != nil {
			if backoff.Sleep(n.term, time.Second) {
				n.Log.Warn("cannot reclaim a deleted directory", "error", err)
			}
			continue
		}
		select {
		case <-n.reclaims:
		case <-n.term.Done():
		}
	}
}

// reclaimAll makes one pass. Subdirectories get tombstones of their own, which
// wake it for another.
func (n *Namespace) reclaimAll() error {
	change := &record.Change{Quiet: true}
	began := time.Now()
	flush := func() error {
		if len(change.Edits)+len(change.Reclaimed) == 0 || n.term.Err() != nil {
			return n.term.Err()
		}
		failpoint.Reach("reclaim")
		full := change
		change = &record.Change{Quiet: true}
		err := n.record(&record.Entry{Change: full})
		backoff.Sleep(n.term, min(reclaimRest*time.Since(began), 10*time.Millisecond))
		began = time.Now()
		return err
	}
	for dir, err := range n.State.Tombstones() {
		if err != nil {
			return err
		}
		for after, more := "", true; more; {
			children, err := n.State.Children(dir, after, reclaimPage)
			if err != nil {
				return err
			}
			for _, child := range children {
				change.Edits, after = append(change.Edits, &record.Edit{Before: child}), child.Name
			}
			if more = len(children) == reclaimPage; !more {
				change.Reclaimed = append(change.Reclaimed, dir)
			}
			if len(change.Edits)+len(change.Reclaimed) >= reclaimPage {
				if err := flush(); err != nil {
					return err
				}
			}
		}
	}
	return flush()
}
