// Package daemon has the commands that run the daemons, in the foreground or in
// the background, and that format their storage.
//
// A daemon in the background inherits two descriptors from "start": its pid
// file, which is locked, and a pipe on which it says that it serves. The lock
// dies with the process, so a pid is only ever signalled while it is the daemon's.
package daemon

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/tools/internal/app"
)

// A role is what one process runs.
type role struct {
	name, command, short string
	master, worker       bool
}

var roles = []role{
	{"local", "local", "Run a master and a worker in the foreground", true, true},
	{"worker", "workerd", "Run a worker in the foreground", false, true},
	{"master", "masterd", "Run a master in the foreground", true, false},
}

func roleNamed(name string) role {
	return roles[slices.IndexFunc(roles, func(r role) bool { return r.name == name })]
}

// overlaps reports whether two roles have a daemon in common.
func (r role) overlaps(other role) bool { return r.master && other.master || r.worker && other.worker }

// Commands returns the commands of this package.
func Commands(a *app.App) []*cobra.Command {
	commands := append(formatCommands(a), start(a), stop(a), salvageJournal(a), validateEnv(a))
	for _, r := range roles {
		commands = append(commands, &cobra.Command{
			Use: r.command, Short: r.short, Args: cobra.NoArgs,
			RunE: func(cmd *cobra.Command, _ []string) error { return r.run(cmd.Context(), a) },
		})
	}
	return commands
}

func (r role) confRole() conf.Role {
	if r.master {
		return conf.MasterRole
	}
	return conf.WorkerRole
}
