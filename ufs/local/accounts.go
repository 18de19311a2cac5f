package local

import (
	"cmp"
	"os/user"
	"strconv"
	"sync"
)

// accounts translates between names and ids. It remembers names, because a
// listing would otherwise read /etc/passwd for every file.
type accounts struct {
	users, groups sync.Map // uint32 to string
}

func (a *accounts) names(uid, gid uint32) (owner, group string) {
	owner = remembered(&a.users, uid, func(id string) string {
		if found, err := user.LookupId(id); err == nil {
			return found.Username
		}
		return ""
	})
	group = remembered(&a.groups, gid, func(id string) string {
		if found, err := user.LookupGroupId(id); err == nil {
			return found.Name
		}
		return ""
	})
	return owner, group
}

func remembered(names *sync.Map, id uint32, lookUp func(string) string) string {
	if name, ok := names.Load(id); ok {
		return name.(string)
	}
	number := strconv.FormatUint(uint64(id), 10)
	name := cmp.Or(lookUp(number), number)
	names.Store(id, name)
	return name
}

// ids returns -1, which chown leaves alone, for a name that this machine does
// not know. An id with no name goes by its number.
func ids(owner, group string) (uid, gid int) {
	if found, err := user.Lookup(owner); err == nil {
		owner = found.Uid
	}
	if found, err := user.LookupGroup(group); err == nil {
		group = found.Gid
	}
	return number(owner), number(group)
}

func number(id string) int {
	n, err := strconv.ParseUint(id, 10, 31)
	if err != nil {
		return -1
	}
	return int(n)
}
