package access

import (
	"context"
	"os/exec"
	"os/user"
	"strings"
	"time"
)

// UnixGroups returns a user's groups on this machine, the primary one first.
//
// A static binary reads only /etc/passwd and /etc/group, so for a user who is not
// there it asks id(1), which also knows LDAP and its kin.
func UnixGroups(name string) []string {
	account, err := user.Lookup(name)
	if err != nil {
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		out, _ := exec.CommandContext(ctx, "id", "-Gn", "--", name).Output() // an unknown user has no groups
		return strings.Fields(string(out))
	}
	ids, _ := account.GroupIds() // the primary group is known regardless
	var groups []string
	for _, id := range append([]string{account.Gid}, ids...) {
		if group, err := user.LookupGroupId(id); err == nil {
			id = group.Name
		}
		groups = append(groups, id)
	}
	return groups
}
