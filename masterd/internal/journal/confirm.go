package journal

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/masterd/internal/peers"
)

// A Ticket is a moment in a term.
type Ticket uint64

// proof is how late this master is known to have been the only leader. That is so for a
// ticket if, after it was drawn, a batch was committed or a majority was still in this
// term. No clock enters into it, and any number of callers share a round of questions.
type proof struct {
	drawn  atomic.Uint64
	proven atomic.Uint64

	mu        sync.Mutex
	wanted    Ticket
	witnesses map[peers.Member]*witness
	raised    chan struct{} // nil while nobody waits
}

// A witness is another voter.
type witness struct {
	asking bool
	saw    Ticket
}

func (p *proof) has(ticket Ticket) bool { return Ticket(p.proven.Load()) >= ticket }

func (p *proof) raise(ticket Ticket) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.has(ticket) {
		if p.proven.Store(uint64(ticket)); p.raised != nil {
			close(p.raised)
			p.raised = nil
		}
	}
}

// Ticket returns the present moment.
func (t *Term) Ticket() Ticket {
	if t.journal.network == nil {
		return 0
	}
	return Ticket(t.proof.drawn.Add(1))
}

// Confirm returns nil once it is certain that no other master led at a moment, so that
// the state was then the latest. Otherwise it returns NotLeader.
func (t *Term) Confirm(ticket Ticket) error {
	for !t.proof.has(ticket) {
		raised := t.ask(ticket)
		if t.tally(); t.proof.has(ticket) {
			break
		}
		select {
		case <-raised:
		case <-t.ctx.Done():
			return errDeposed
		}
	}
	return nil
}

// Fence is Confirm for what is about to be done to an under-store, which cannot tell a
// deposed leader from its successor. So the proof must also be fresh: the answers may
// have waited out a pause of this process.
func (t *Term) Fence() error {
	for {
		asked := time.Now()
		if err := t.Confirm(t.Ticket()); err != nil || t.ctx.Err() != nil {
			return errDeposed
		}
		if time.Since(asked) < t.journal.config.ElectionTimeout {
			return nil
		}
	}
}

// ask sees to it that every other voter is being asked, and returns what to wait for.
func (t *Term) ask(ticket Ticket) <-chan struct{} {
	p := &t.proof
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.wanted = max(p.wanted, ticket); p.witnesses == nil {
		p.witnesses = map[peers.Member]*witness{}
	}
	for _, seat := range t.journal.Members() {
		if !seat.Voter || seat.ID == t.journal.id || t.ctx.Err() != nil {
			continue
		}
		w := p.witnesses[seat.Member]
		if w == nil {
			w = new(witness)
			p.witnesses[seat.Member] = w
		}
		if !w.asking {
			w.asking = true
			t.running.Go(func() { t.question(seat.Member, w) })
		}
	}
	if p.raised == nil {
		p.raised = make(chan struct{})
	}
	return p.raised
}

// question asks one voter for as long as somebody waits.
func (t *Term) question(voter peers.Member, w *witness) {
	p := &t.proof
	for asking := true; asking; {
		ticket := Ticket(p.drawn.Load())
		term, err := t.journal.network.Term(t.ctx, voter)
		agrees := err == nil && term <= t.number
		if agrees {
			p.mu.Lock()
			w.saw = ticket
			p.mu.Unlock()
		}
		if t.tally(); !agrees {
			backoff.Sleep(t.ctx, 20*time.Millisecond)
		}
		p.mu.Lock()
		asking = !p.has(p.wanted) && w.saw < p.wanted && t.ctx.Err() == nil
		w.asking = asking
		p.mu.Unlock()
	}
}

// tally raises the proof to the latest ticket that a majority has seen.
func (t *Term) tally() {
	p := &t.proof
	own := Ticket(p.drawn.Load())
	if !t.journal.leadsIn(t.number) {
		return
	}
	seen := make([]Ticket, 0, 8)
	p.mu.Lock()
	for _, seat := range t.journal.Members() {
		switch w := p.witnesses[seat.Member]; {
		case !seat.Voter:
		case seat.ID == t.journal.id:
			seen = append(seen, own)
		case w != nil:
			seen = append(seen, w.saw)
		default:
			seen = append(seen, 0)
		}
	}
	p.mu.Unlock()
	slices.Sort(seen)
	p.raise(seen[(len(seen)-1)/2])
}

// stop ends the term, so that no more questions begin.
func (t *Term) stop() {
	t.proof.mu.Lock()
	defer t.proof.mu.Unlock()
	t.end()
}

// AwaitPredecessors returns when no earlier leader can still be changing an under-store,
// or when patience has run out with one that does not answer.
func (t *Term) AwaitPredecessors(patience time.Duration) {
	ctx, cancel := context.WithTimeout(t.ctx, patience)
	defer cancel()
	for _, seat := range t.journal.Members() {
		for seat.ID != t.journal.id {
			found := t.journal.network.Probe(ctx, seat.Member)[0]
			if found.Gone() || found.Err == nil && (found.ServedTerm == 0 || found.ServedTerm > t.Number()) {
				break
			}
			if !backoff.Sleep(ctx, 20*time.Millisecond) {
				return
			}
		}
	}
}
