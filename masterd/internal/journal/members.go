package journal

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/masterd/internal/state"
)

// A Seat is a member's place in the quorum.
type Seat struct {
	peers.Member
	Voter bool
}

// Members returns the quorum as the latest entry has it, committed or not. It has none
// before Start.
func (j *Journal) Members() (seats []Seat) {
	if r := j.raft.Load(); r != nil {
		for _, server := range r.GetConfiguration().Configuration().Servers {
			seats = append(seats, Seat{peers.At(server.Address), server.Suffrage == raft.Voter})
		}
	}
	return seats
}

// Leader returns the master that is believed to lead. Its id is empty if there is none.
func (j *Journal) Leader() (leader peers.Member) {
	if r := j.raft.Load(); r != nil {
		address, _ := r.LeaderWithID()
		leader = peers.At(address)
	}
	return leader
}

// CurrentTerm returns Raft's, or an error before Start.
func (j *Journal) CurrentTerm() (uint64, error) {
	if r := j.raft.Load(); r != nil {
		return r.CurrentTerm(), nil
	}
	return 0, errs.New(errs.Unavailable, "this master is waiting for the others")
}

func (j *Journal) leadsIn(term uint64) bool {
	r := j.raft.Load()
	return r != nil && r.State() == raft.Leader && r.CurrentTerm() == term
}

func (j *Journal) leads(address raft.ServerAddress, term uint64) bool {
	return j.leadsIn(term) && slices.ContainsFunc(j.Members(), func(s Seat) bool { return s.Member == peers.At(address) })
}

// A Backup is what a new journal starts from.
type Backup struct {
	Name string
	io.Reader
}

// Found gives an empty journal its voters, before Start. The backup may be nil. Only one
// of them may do this, and the others get their journals from it.
func (j *Journal) Found(voters []peers.Member, backup *Backup) error {
	var quorum raft.Configuration
	for _, m := range voters {
		quorum.Servers = append(quorum.Servers, m.Server())
	}
	// After a crash between the term and the entry, the journal is still empty.
	const first = 1
	if err := j.vote.SetUint64([]byte("CurrentTerm"), first); err != nil {
		return err
	}
	if backup == nil {
		return j.entries.StoreLog(&raft.Log{Index: first, Term: first, Type: raft.LogConfiguration, Data: raft.EncodeConfiguration(quorum)})
	}
	to, err := j.snapshots.Create(raft.SnapshotVersionMax, first, first, quorum, first, nil)
	if err != nil {
		return err
	}
	if err := state.Renew(to, backup, backup.Name, first); err != nil {
		return errors.Join(fmt.Errorf("cannot restore %s: %w", backup.Name, err), to.Cancel())
	}
	if err := to.Close(); err != nil {
		return err
	}
	_, err = j.catchUp()
	return err
}

// Seat adds a member, gives it a vote, or changes its address.
func (t *Term) Seat(s Seat) error {
	add, server := t.raft.AddNonvoter, s.Server()
	if s.Voter {
		add = t.raft.AddVoter
	}
	return lost(add(server.ID, server.Address, 0, 0).Error())
}

// Unseat takes a member out of the quorum.
func (t *Term) Unseat(m peers.Member) error {
	return lost(t.raft.RemoveServer(m.Server().ID, 0, 0).Error())
}

// HandOver has another voter take the lead. Changes wait meanwhile.
func (t *Term) HandOver(to peers.Member) error {
	t.turn.Lock()
	defer t.turn.Unlock()
	server := to.Server()
	if err := t.raft.LeadershipTransferToServer(server.ID, server.Address).Error(); err != nil {
		return fmt.Errorf("%s has not taken over: %w", to.JournalAddress, err)
	}
	return nil
}
