// Package access decides what a user may do, by POSIX's owner, group and mode.
// Everything here is safe for concurrent use.
package access

import (
	"io/fs"
	"slices"
	"sync"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
)

// A Right is a set of permission bits.
type Right int32

// The rights.
const (
	Search Right = 1 << iota
	Write
	Read
)

// maxUsers bounds the cache, since clients can state any number of names.
const maxUsers = 10_000

// A Policy says who is who.
type Policy struct {
	// Enforce is whether permissions are checked at all.
	Enforce bool
	// Superuser, and every member of Supergroup, may do anything.
	Superuser, Supergroup string
	// GroupsOf returns a user's groups, the primary one first. Answers are kept for TTL.
	GroupsOf func(user string) []string
	TTL      time.Duration
	// Impersonation says who may act for whom.
	Impersonation map[string]conf.Impersonation

	mu    sync.RWMutex
	users map[string]*User
}

// A User is a name and what follows from it.
type User struct {
	Name    string
	groups  []string
	super   bool
	expires time.Time
}

// anybody cannot own anything, since no name has a control character.
const anybody = "\x00"

// System is the master acting on its own account.
var System = &User{super: true}

// User returns the user of that name.
func (p *Policy) User(name string) *User {
	p.mu.RLock()
	user := p.users[name]
	p.mu.RUnlock()
	if user != nil && time.Until(user.expires) > 0 {
		return user
	}
	user = &User{Name: name, groups: p.GroupsOf(name), expires: time.Now().Add(p.TTL)}
	user.super = !p.Enforce || name == p.Superuser || user.In(p.Supergroup)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.users == nil || len(p.users) >= maxUsers {
		p.users = map[string]*User{}
	}
	p.users[name] = user
	return user
}

// Anybody has only the rights that all users have.
func (p *Policy) Anybody() *User { return &User{Name: anybody, super: !p.Enforce} }

// MayActFor reports whether one user may make calls as another. A superuser needs a rule too.
func (p *Policy) MayActFor(login, name string) bool {
	rule := p.Impersonation[login]
	return slices.ContainsFunc(rule.Users, func(user string) bool { return user == "*" || user == name }) ||
		slices.ContainsFunc(rule.Groups, func(group string) bool { return group == "*" || p.User(name).In(group) })
}

// Super reports whether the user may do anything.
func (u *User) Super() bool { return u.super }

// In reports whether the user is a member of a group.
func (u *User) In(group string) bool { return slices.Contains(u.groups, group) }

// GroupOr returns the user's primary group, or fallback for a user with none.
func (u *User) GroupOr(fallback string) string {
	if len(u.groups) == 0 {
		return fallback
	}
	return u.groups[0]
}

// Acts reports whether the user is the named one or may act for anyone.
func (u *User) Acts(name string) bool { return u.super || u.Name == name }

// May returns a Permission error unless the user has the rights on an inode.
func (u *User) May(want Right, inode *record.Inode) error {
	has := Right(inode.Mode)
	switch {
	case u.super:
		return nil
	case u.Name == inode.Owner:
		has >>= 6
	case u.In(inode.Group):
		has >>= 3
	}
	if has&want == want {
		return nil
	}
	name := inode.Name
	if inode.ID == record.RootID {
		name = "/"
	}
	who := "user " + u.Name
	if u.Name == anybody {
		who = "an unknown viewer"
	}
	return errs.New(errs.Permission, "permission denied: %s needs %s on %q, which is %s for owner %s and group %s",
		who, fs.FileMode(want).String()[7:], name, fs.FileMode(inode.Mode).String()[1:], inode.Owner, inode.Group)
}

// MayUnlink checks the right to take an entry out of its directory.
func (u *User) MayUnlink(dir, entry *record.Inode) error {
	if dir.Sticky && !u.Acts(entry.Owner) && !u.Acts(dir.Owner) {
		return errs.New(errs.Permission, "permission denied: %q belongs to %s, and its directory is sticky", entry.Name, entry.Owner)
	}
	return u.May(Write, dir)
}

// MayReach checks the right to search each of the given directories.
func (u *User) MayReach(ancestors []*record.Inode) error {
	for _, inode := range ancestors {
		if inode.Directory {
			if err := u.May(Search, inode); err != nil {
				return err
			}
		}
	}
	return nil
}
