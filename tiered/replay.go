package tiered

import "iter"

// Replay returns how many of a series of reads would hit a cache that holds some
// number of equal blocks under a policy, and how many there were. It runs the
// store's own index and eviction, with no files.
func Replay(policy Policy, blocks int64, reads iter.Seq[BlockID]) (hits, all int64, err error) {
	const length = 1 << 20
	s, err := newStore(Config{Policy: policy, Tiers: []Tier{{Dirs: []Dir{{Quota: blocks * length}}}}})
	if err != nil {
		return 0, 0, err
	}
	for id := range reads {
		all++
		if b := s.blocks[id]; b != nil {
			hits++
			s.annotator.Note(b.Entry, Read)
		} else if p, ok := s.place(request{tiers: s.tiers, bytes: length}); ok {
			b = s.newBlock(&Entry{id: id}, p.dir)
			s.charge(p, b, length)
			s.enter(b)
		}
	}
	return hits, all, nil
}
