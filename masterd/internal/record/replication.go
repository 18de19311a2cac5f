package record

import "slices"

var unlimited = NewReplication()

// Copies returns the inode's Replication, or the defaults. Nobody may change it.
func (p *Inode) Copies() *Replication {
	if p == nil || p.Replication == nil {
		return unlimited
	}
	return p.Replication
}

// DraftCopies returns the Replication that the file will have once its draft is
// complete. An overwrite keeps the file's pin, and all else unless it asks otherwise.
func (p *Inode) DraftCopies() *Replication { return p.Draft.Replication.Under(p.Copies()) }

// Under returns what is asked for, which may be nil, raised to what a pin needs.
func (p *Replication) Under(pin *Replication) *Replication {
	if p == nil {
		return pin
	}
	both := *p
	both.Minimum, both.Media = max(p.Minimum, pin.Minimum), pin.Media
	if both.Maximum >= 0 {
		both.Maximum = max(both.Maximum, both.Minimum)
	}
	return &both
}

// OrNil returns nil for the defaults, which is how they are stored.
func (p *Replication) OrNil() *Replication {
	if p.Same(unlimited) {
		return nil
	}
	return p
}

// Same is Equals for values that are not nil, with no difference between no media
// and an empty list.
func (p *Replication) Same(other *Replication) bool {
	return p.Minimum == other.Minimum && p.Maximum == other.Maximum && p.Durable == other.Durable && slices.Equal(p.Media, other.Media)
}
