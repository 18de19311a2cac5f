package replicas

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// maxRefusals is how many workers may fail for one block, before the rest are spared.
const maxRefusals = 8

// A site is a worker, and its copy of a block if it has one.
type site struct {
	blockmap.Peer
	copy *blockmap.Place
}

func (s site) leaving() bool { return s.Usage.Decommissioned }

// A block is one block of a job, as the map had it a moment ago.
type block struct {
	*job
	index   int32
	holders []site
	// strict takes no silent worker for a keeper. A mere repair waits until it is lost.
	strict bool
}

func (j *job) block(index int32) *block {
	b := &block{job: j, index: index}
	for _, r := range j.Blocks.Copies(j.content.ID, index) {
		if peer, live := j.Blocks.Peer(r.WorkerID); live {
			b.holders = append(b.holders, site{peer, &r.Place})
		}
	}
	b.strict = j.allowed != nil || slices.ContainsFunc(b.holders, site.leaving)
	return b
}

func (b *block) counts(s site) bool {
	return !s.leaving() && (!s.Silent || !b.strict) && (b.allowed == nil || b.allowed(s.Peer))
}

// meets reports whether a site has a copy that could be a keeper as it is.
func (b *block) meets(s site, media []string) bool {
	return s.copy != nil && b.counts(s) && (s.copy.Pinned || !b.pinned) && (s.copy.Guarded || b.guard == nil) &&
		(len(media) == 0 || slices.Contains(media, s.copy.Medium))
}

func (b *block) count(which func(site) bool) (n int) {
	for _, s := range b.holders {
		if which(s) {
			n++
		}
	}
	return n
}

func (b *block) meeting() int { return b.count(func(s site) bool { return b.meets(s, b.media) }) }

func (b *block) settled() bool {
	if b.meeting() < b.keepers || b.confirms {
		return false
	}
	// The guard on a persisted block is about to be released anyway.
	kept := b.count(func(s site) bool { return s.copy.Pinned || s.copy.Guarded && b.guard != nil })
	return !b.sheds || kept <= b.keepers && b.count(site.leaving) == 0 && (b.limit < 0 || len(b.holders) <= b.limit)
}

func (b *block) mend(ctx context.Context) error {
	wanted := b.keepers
	// A worker that leaves hands on even what the under-store has, if it can.
	if wanted == 0 && b.limit != 0 && len(b.holders) > 0 && b.count(site.leaving) == len(b.holders) {
		wanted = 1
	}
	keepers, err := b.choose(ctx, nil, wanted, b.media)
	if len(keepers) < wanted && len(b.media) > 0 { // any medium is better than none
		keepers, _ = b.choose(ctx, keepers, wanted, nil)
	}
	if b.keepers == 0 && !errors.Is(err, errOutdated) {
		err = nil
	}
	if len(keepers) < b.keepers || !b.sheds || errors.Is(err, errOutdated) {
		return err
	}
	return cmp.Or(b.shed(ctx, keepers), err)
}

// choose adds keepers until there are enough, and says why if there are not.
func (b *block) choose(ctx context.Context, keepers []site, wanted int, media []string) (_ []site, failure error) {
	candidates := b.candidates(keepers, media)
	available := len(keepers) + len(candidates)
	for refusals := 0; len(keepers) < wanted && len(candidates) > 0 && refusals < maxRefusals; {
		best := slices.MinFunc(candidates, func(x, y site) int { return b.compare(x, y, keepers, media) })
		candidates = slices.DeleteFunc(candidates, func(s site) bool { return s.ID == best.ID })
		var err error
		if !b.meets(best, media) || b.confirms {
			err = b.ask(ctx, best, media, false)
		}
		switch {
		case err == nil:
			keepers = append(keepers, best)
		case errors.Is(err, errs.Changed), errors.Is(err, errOutdated), ctx.Err() != nil:
			return keepers, err
		default:
			failure, refusals = cmp.Or(failure, err), refusals+1
		}
	}
	switch {
	case len(keepers) >= wanted:
		return keepers, nil
	case failure != nil:
		return keepers, failure
	case b.allowed != nil && available < b.InService():
		return keepers, errs.New(errs.Full, "%d workers are needed, and the hosts that were given leave %d; fsadmin report capacity lists them", wanted, available)
	case len(media) > 0:
		return keepers, errs.New(errs.Full, "%d workers with the medium %v are needed, and %d are in service", wanted, media, available)
	default:
		return keepers, errs.New(errs.Full, "%d workers are needed, and %d are in service", wanted, available)
	}
}

// candidates returns the sites that are keepers as they stand, or could be asked.
func (b *block) candidates(chosen []site, media []string) (sites []site) {
	for _, peer := range b.Blocks.Peers() {
		s := site{Peer: peer}
		is := func(other site) bool { return other.ID == s.ID }
		if at := slices.IndexFunc(b.holders, is); at >= 0 {
			s.copy = b.holders[at].copy
		}
		equipped := len(media) == 0 || slices.ContainsFunc(media, func(m string) bool { return slices.Contains(s.Usage.Media, m) })
		if !slices.ContainsFunc(chosen, is) && (b.meets(s, media) || b.counts(s) && equipped && !s.Silent) {
			sites = append(sites, s)
		}
	}
	return sites
}

// compare puts first the site that costs least, then the one that adds most safety.
// Among equals it goes by the order in which clients look for a cold block.
func (b *block) compare(x, y site, keepers []site, media []string) int {
	flaws := func(s site) []bool {
		return []bool{
			!b.meets(s, media), s.Silent, s.copy == nil,
			slices.ContainsFunc(keepers, func(k site) bool { return k.Address.Host == s.Address.Host }),
			b.guard != nil && s.copy != nil && s.copy.Medium == "MEM",
		}
	}
	return cmp.Or(slices.CompareFunc(flaws(x), flaws(y), falseFirst), rpc.Affinity(x.ID, y.ID, b.content.ID, b.index))
}

func falseFirst(x, y bool) int {
	switch {
	case x == y:
		return 0
	case y:
		return -1
	default:
		return 1
	}
}

func (b *block) ask(ctx context.Context, s site, media []string, verify bool) error {
	length := b.layout().BlockLength(b.index)
	if s.copy == nil && b.fetching != nil {
		if err := b.fetching(ctx, length); err != nil {
			return err
		}
	}
	file, err := b.present()
	if err != nil {
		return err
	}
	order := &api.Order{Source: &api.Locations{First: b.index, Limit: b.index + 1, WorkersVersion: b.Blocks.Version()}, Guard: b.guard, Pinned: b.pinned, Media: media, Verify: verify}
	if order.Grant, err = b.Grant(file, b.content); err != nil {
		return err
	}
	sources := b.block(b.index).holders
	for _, source := range sources {
		if source.ID != s.ID && !source.Silent {
			order.Source.Replicas = append(order.Source.Replicas, &api.Replica{Index: b.index, WorkerID: source.ID})
		}
	}
	if len(sources) == 0 && b.content.UfsVersion == "" {
		return errs.New(errs.Lost, "no live worker has block %d, and the file is not persisted", b.index)
	}
	if err := b.Blocks.Ask(ctx, s.ID, b.content.ID, b.index, order); err != nil {
		return fmt.Errorf("worker %s: %w", rpc.HostPort(s.Address), err)
	}
	if s.copy == nil && b.fetched != nil {
		b.fetched(length)
	}
	return nil
}

// shed takes from the other copies what they should not have.
func (b *block) shed(ctx context.Context, keepers []site) error {
	others := slices.DeleteFunc(b.block(b.index).holders, func(s site) bool {
		return slices.ContainsFunc(keepers, func(k site) bool { return k.ID == s.ID })
	})
	slices.SortFunc(others, func(x, y site) int { return b.compare(x, y, nil, nil) })
	actions, staying := map[int64]blockmap.Action{}, len(keepers)
	var failure error
	for _, s := range others {
		var action blockmap.Action
		if s.leaving() || b.limit >= 0 && staying >= b.limit {
			action = blockmap.Remove
		} else if staying++; s.copy.Kept() {
			action = blockmap.Spare
		}
		if action != 0 && s.Silent {
			failure = errs.New(errs.Unavailable, "worker %s has a copy too many, and does not answer", rpc.HostPort(s.Address))
		} else if action != 0 {
			actions[s.ID] = action
		}
	}
	if len(actions) == 0 {
		return failure
	}
	for _, s := range keepers[:b.keepers] {
		if err := b.ask(ctx, s, nil, b.guard != nil); err != nil {
			return err
		}
	}
	if _, err := b.present(); err != nil {
		return err
	}
	for id, action := range actions {
		b.Blocks.Send(id, blockmap.Command{Action: action, ContentID: b.content.ID, Indexes: []int32{b.index}})
	}
	return failure
}
