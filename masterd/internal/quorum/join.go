package quorum

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/thrift/api"
)

const (
	tendInterval = 100 * time.Millisecond
	// leaderless is how long a master goes without a leader before it asks around.
	leaderless = 5 * time.Second
	// caughtUp is how many entries a joiner may lag by and get its vote.
	caughtUp = 256
)

// Tend keeps this master a voter at its address, and has it give up the lead while it
// is not fit for that. It returns when ctx ends.
func (g *Group) Tend(ctx context.Context) {
	led, offered := time.Now(), time.Time{}
	var following peers.Member
	for g.Network != nil && backoff.Sleep(ctx, tendInterval) {
		leader := g.Journal.Leader()
		if leader.ID != "" {
			led = time.Now()
		}
		if leader != following && leader.ID != "" && leader.ID != g.Self.ID {
			g.Log.Info("following the leader", "leader", leader.JournalAddress)
		}
		var err error
		if following = leader; time.Since(led) > leaderless || !slices.Contains(g.Journal.Members(), journal.Seat{Member: g.Self, Voter: true}) {
			err = g.askToJoin(ctx)
		}
		if err != nil && time.Since(led) > leaderless { // or else it is just an election
			g.warn("this master is not part of a working quorum", err)
			backoff.Sleep(ctx, time.Second)
		} else {
			g.warn("", nil)
		}
		if g.Trouble() != nil && time.Since(offered) > time.Second {
			offered = time.Now()
			g.Resign(ctx)
		}
	}
}

func (g *Group) askToJoin(ctx context.Context) (failures error) {
	for _, found := range g.probeListed(ctx) {
		if failures = errors.Join(failures, found.Err); found.Err == nil && found.ServedTerm != 0 {
			return g.Network.Join(ctx, found.Member.JournalAddress, g.describe())
		}
	}
	return errors.Join(errors.New("no master leads, which takes a majority of those that have the journal"), failures)
}

// admit takes one step towards making a master a voter at its address.
func (g *Group) admit(joiner *api.ProbeResponse) error {
	g.changing.Lock()
	defer g.changing.Unlock()
	term, member, seats := g.Journal.Term(), peers.FromWire(joiner.Member), g.Journal.Members()
	if term == nil {
		return errs.NotLeader
	}
	if err := g.checkRoot(joiner); err != nil {
		return err
	}
	// A master that has been on its own has no address yet.
	if own := (journal.Seat{Member: g.Self, Voter: true}); !slices.Contains(seats, own) {
		return term.Seat(own)
	}
	at := slices.IndexFunc(seats, func(s journal.Seat) bool { return s.ID == member.ID })
	former := slices.IndexFunc(seats, func(s journal.Seat) bool { return s.ID != member.ID && s.JournalAddress == member.JournalAddress })
	switch {
	case at < 0 && len(joiner.MemberIDs) > 0:
		return errs.New(errs.Invalid, `%s was removed from the quorum, or has the journal of another; "varve start master -f" has it join anew`, member.JournalAddress)
	case member.JournalAddress == g.Self.JournalAddress && member != g.Self:
		return errs.New(errs.Invalid, "%s is the leader's own address", member.JournalAddress)
	case at < 0:
		g.Log.Info("a master joins, and catches up", "master", member.JournalAddress)
		return term.Seat(journal.Seat{Member: member})
	case seats[at].Member != member:
		return term.Seat(journal.Seat{Member: member, Voter: seats[at].Voter})
	case seats[at].Voter || !slices.Contains(joiner.MemberIDs, member.ID) || uint64(joiner.Applied)+caughtUp < g.Journal.State().Applied():
		return nil
	case former >= 0:
		g.Log.Info("a master with a new journal takes the place of its former self", "master", member.JournalAddress)
		return term.Unseat(seats[former].Member)
	default:
		g.Log.Info("a master has caught up, and gets its vote", "master", member.JournalAddress)
		return term.Seat(journal.Seat{Member: member, Voter: true})
	}
}
