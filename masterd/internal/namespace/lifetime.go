package namespace

import (
	"cmp"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
)

// A Lifetime is a time to live. With negative Ms it has no end.
type Lifetime struct {
	Ms     int64
	Action record.ExpiryAction
}

// expiry returns nil for a lifetime that is nil or has no end. The clock has not started.
func (l *Lifetime) expiry(caller Caller) *record.Expiry {
	if l == nil || l.Ms < 0 {
		return nil
	}
	return &record.Expiry{LifetimeMs: l.Ms, Action: l.Action, User: caller.Name}
}

// started returns an expiry, which may be nil, that counts from now.
func started(expiry *record.Expiry) *record.Expiry {
	if expiry == nil {
		return nil
	}
	expiry = clone(expiry)
	expiry.AtMs = now() + min(expiry.LifetimeMs, never/2)
	return expiry
}

// setLifetime refuses now what would be refused when the time is over.
func (t *txn) setLifetime(inode *record.Inode, lifetime *Lifetime) error {
	if lifetime == nil {
		return nil
	}
	if inode.Expiry = started(lifetime.expiry(t.caller)); inode.Draft != nil { // whatever its writer had asked for
		inode.Draft = clone(inode.Draft)
		inode.Draft.Expiry = nil
	}
	if inode.Expiry == nil {
		return nil
	}
	inode.Expiry.Unchecked = true
	switch {
	case lifetime.Action == record.ExpiryAction_FREE:
		return nil
	case inode.IsMountPoint():
		return errs.New(errs.Invalid, "a mount point cannot be deleted, so the only action that its TTL can have is FREE")
	default:
		return t.caller.MayUnlink(parentOf(t.trails[0]), inode)
	}
}

// expiryOnComplete returns that of a file whose draft is finished. An overwrite starts
// a new life, and does not take on the old one's end.
func expiryOnComplete(file *record.Inode) *record.Expiry {
	if file.Content != nil {
		return started(file.Draft.Expiry)
	}
	return cmp.Or(started(file.Draft.Expiry), file.Expiry)
}
