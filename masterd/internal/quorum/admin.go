package quorum

import (
	"cmp"
	"context"
	"slices"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/thrift/api"
)

// Members returns the masters, in order of address.
func (g *Group) Members() []journal.Seat {
	if g.Network == nil { // whose address the journal does not follow
		return []journal.Seat{{Member: g.Self, Voter: true}}
	}
	return slices.SortedFunc(slices.Values(g.Journal.Members()), func(a, b journal.Seat) int { return cmp.Compare(a.JournalAddress, b.JournalAddress) })
}

// States asks each member how it is.
func (g *Group) States(ctx context.Context) (states []*api.MemberState) {
	own, seats, leader := g.describe(), g.Members(), g.Journal.Leader().ID
	var others []peers.Member
	for _, seat := range seats {
		if seat.ID != g.Self.ID {
			others = append(others, seat.Member)
		}
	}
	var findings []peers.Finding
	if len(others) > 0 {
		findings = g.Network.Probe(ctx, others...)
	}
	for _, seat := range seats {
		state, found := &api.MemberState{Member: seat.Wire(), Leader: seat.ID == leader || g.Network == nil, Voter: seat.Voter}, peers.Finding{ProbeResponse: own}
		if seat.ID != g.Self.ID {
			found = findings[slices.Index(others, seat.Member)]
		}
		if found.Err != nil {
			state.Trouble = new(found.Err.Error())
		} else {
			state.Trouble, state.Behind, state.WebPort = found.Trouble, max(0, own.Applied-found.Applied), found.WebPort
		}
		states = append(states, state)
	}
	return states
}

func fit(s *api.MemberState) bool { return s.Voter && s.Trouble == nil }

// find prefers a member that answers, since one that has a new disk shares its address
// with its former self for a while.
func (g *Group) find(states []*api.MemberState, address string) (found *api.MemberState, _ error) {
	for _, s := range states {
		if s.Member.JournalAddress == address && (found == nil || s.Trouble == nil) {
			found = s
		}
	}
	switch {
	case g.Network == nil:
		return nil, errs.New(errs.Invalid, "there is only one master; alluxio.master.embedded.journal.addresses names no other")
	case found == nil:
		return nil, errs.New(errs.NotFound, "no master has the journal address %.300q; they are %v", address, addressesOf(g.Members()))
	}
	return found, nil
}

// Elect has the master at a journal address take over, unless it is this one.
func (g *Group) Elect(ctx context.Context, term *journal.Term, address string) error {
	switch heir, err := g.find(g.States(ctx), address); {
	case err != nil || heir.Leader:
		return err
	case heir.Trouble != nil:
		return errs.New(errs.Invalid, "%s cannot lead: %s", address, *heir.Trouble)
	case !heir.Voter:
		return errs.New(errs.Invalid, "%s cannot lead before it has caught up", address)
	default:
		if err := term.HandOver(peers.FromWire(heir.Member)); err != nil {
			return err
		}
		return errs.NotLeader
	}
}

// Resign hands the lead to the fittest voter, if this master leads and there is one.
func (g *Group) Resign(ctx context.Context) {
	term := g.Journal.Term()
	if term == nil {
		return
	}
	if heirs := slices.DeleteFunc(g.States(ctx), func(s *api.MemberState) bool { return s.Leader || !fit(s) }); len(heirs) > 0 {
		heir := slices.MinFunc(heirs, func(a, b *api.MemberState) int { return cmp.Compare(a.Behind, b.Behind) })
		g.Log.Info("handing over the lead", "master", heir.Member.JournalAddress, "error", term.HandOver(peers.FromWire(heir.Member)))
	}
}

// Remove takes a standby out of the quorum, unless the rest could then not carry on.
func (g *Group) Remove(ctx context.Context, term *journal.Term, address string) error {
	g.changing.Lock()
	defer g.changing.Unlock()
	states := g.States(ctx)
	leaving, err := g.find(states, address)
	if err != nil {
		return err
	}
	rest := slices.DeleteFunc(states, func(s *api.MemberState) bool { return s == leaving || !s.Voter })
	switch voters, well := len(rest), len(slices.DeleteFunc(rest, func(s *api.MemberState) bool { return !fit(s) })); {
	case leaving.Leader:
		return errs.New(errs.Invalid, "%s is the leader; have another take over first, with fsadmin journal quorum elect", address)
	case well <= voters/2:
		return errs.New(errs.Invalid, "without %s, only %d of %d masters would be well, which is no majority; remove those that are down first", address, well, voters)
	}
	g.Log.Info("removing a master from the quorum", "master", address)
	return term.Unseat(peers.FromWire(leaving.Member))
}
