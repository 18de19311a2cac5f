package journal

import (
	"errors"
	"fmt"

	"github.com/varvefs/varve/masterd/internal/wal"
)

var errMissing = errors.New("part of the journal is missing")

// withWayOut tells the operator what to do about damage.
func withWayOut(err error) error {
	if _, damaged := errors.AsType[*wal.Damage](err); !damaged && !errors.Is(err, errMissing) {
		return err
	}
	return fmt.Errorf(`%w. If most of the other masters are well, "varve start master -f" gives this one their journal. `+
		`If not, "varve salvageJournal <file>" writes a backup of all that comes before the damage, `+
		`and "varve start master -f -i <file>" starts from that, or from an earlier backup`, err)
}

// catchUp makes sure that the log carries on from the newest snapshot, and restores that
// if the database is behind it. It returns where the snapshot ends.
func (j *Journal) catchUp() (covered uint64, err error) {
	snapshot, err := j.snapshots.newest()
	if err != nil {
		return 0, err
	}
	received := j.snapshots.received(snapshot)
	if received && !j.entries.carriesOn(snapshot) { // a crash has cut the wipe short
		if err := j.entries.DeleteRange(j.entries.Span()); err != nil {
			return 0, err
		}
	}
	db, logged := j.State(), j.State().Applied() // how far the log is known to have come
	if !received {
		logged = max(logged, snapshot.Index)
	} else if logged < snapshot.Index { // or the import
		logged = 0
	}
	if first, last := j.entries.Span(); first > snapshot.Index+1 || last < logged && logged > db.Imported() || last == 0 && snapshot.Index == 0 && logged > 0 {
		return 0, fmt.Errorf("%w: the log has entries %d to %d, the newest snapshot ends at %d, and the namespace at %d", errMissing, first, last, snapshot.Index, db.Applied())
	}
	return snapshot.Index, j.snapshots.restore(snapshot, db)
}
