package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

// A task looks at one thing. Its error says how to mend it.
type task struct {
	name, about string
	check       func(*machine) error
}

// tasks have Alluxio's names where it has them. One that starts with a role is only for that.
var tasks = []task{
	{"master.conf", "the master's configuration has no mistake", func(m *machine) error { return m.masterErr }},
	{"master.rpc.port.available", "the master's port is free", func(m *machine) error {
		return m.checkPort("master", m.master.BindHost, m.master.Port, "alluxio.master.rpc.port")
	}},
	{"master.web.port.available", "the port of its pages is free", func(m *machine) error {
		return m.checkPort("master", m.master.Web.BindHost, m.master.Web.Port, "alluxio.master.web.port")
	}},
	{"master.journal.port.available", "with several masters, the journal's port is free", (*machine).checkJournalPort},
	{"master.journal.space", "the journal's folder can be written, has room, and is not in memory", (*machine).checkJournal},
	{"worker.conf", "the worker's configuration has no mistake", func(m *machine) error { return m.workerErr }},
	{"worker.rpc.port.available", "the worker's port is free", func(m *machine) error {
		return m.checkPort("worker", m.worker.BindHost, m.worker.Port, "alluxio.worker.rpc.port")
	}},
	{"worker.web.port.available", "the port of its pages is free", func(m *machine) error {
		return m.checkPort("worker", m.worker.Web.BindHost, m.worker.Web.Port, "alluxio.worker.web.port")
	}},
	{"worker.ramdisk.mount.privilege", "a tier called MEM is in memory, or this user can mount it there", (*machine).checkRamdisk},
	{"worker.storage.space", "the tiers' dirs can be written, and their devices can hold their quotas", (*machine).checkTiers},
	{"logs.writable", "the logs and pid files can be written", (*machine).checkLogs},
	{"tls.certificates", "with TLS, the daemons' certificate holds for another month", (*machine).checkCertificate},
	{"ufs.path.accessible", "the root under-store can be read, and written unless it is read-only", (*machine).checkUFS},
	{"ulimit.nofile", "a daemon may open enough files", (*machine).checkOpenFiles},
	{"ulimit.nproc", "a daemon may start enough threads", (*machine).checkThreads},
}

const sshTask = "ssh.nodes.reachable"

func validateEnv(a *app.App) *cobra.Command {
	return app.Explain(targetCommand(a, "validateEnv <what>|list [<task prefix>]", "Check that a machine is fit for a daemon, and say how to mend what is not", []string{"list"},
		func(ctx context.Context, name string, rest []string) error {
			switch prefix, t := strings.Join(rest, ""), targets[name]; {
			case name == "list":
				for _, t := range append(slices.Clone(tasks), task{name: sshTask, about: "for masters, workers and all: ssh reaches each host"}) {
					a.Print("%-32s %s", t.name, t.about)
				}
				return nil
			case t.remote:
				return validateHosts(ctx, a, t, prefix)
			default:
				return roleNamed(name).validate(ctx, a, prefix)
			}
		}), "It takes local, master, worker, masters, workers and all, as start does. A port that this installation's own daemon has counts as free.")
}

func (r role) tasks(prefix string) []task {
	return slices.DeleteFunc(slices.Clone(tasks), func(t task) bool {
		return !strings.HasPrefix(t.name, prefix) || strings.HasPrefix(t.name, "master.") && !r.master || strings.HasPrefix(t.name, "worker.") && !r.worker
	})
}

func noTask(prefix string) error {
	return fmt.Errorf("no task for these daemons starts with %q; validateEnv list names them", prefix)
}

func validateHosts(ctx context.Context, a *app.App, t target, prefix string) error {
	hosts, err := t.hosts(a)
	if err != nil {
		return err
	}
	matched := false
	for _, role := range t.roles {
		args := []string{"validateEnv", role, prefix}
		if len(roleNamed(role).tasks(prefix)) == 0 {
			if args = []string{"version", "-r"}; !strings.HasPrefix(sshTask, prefix) {
				continue
			}
		}
		matched, err = true, errors.Join(err, hosts.run(ctx, a, []string{role}, func(string, int) []string { return args }))
	}
	if !matched {
		return noTask(prefix)
	}
	if err == nil {
		a.Say("Validation succeeded.")
	}
	return err
}

func (r role) validate(ctx context.Context, a *app.App, prefix string) error {
	chosen := r.tasks(prefix)
	if len(chosen) == 0 {
		return noTask(prefix)
	}
	m, err := survey(ctx, a, r)
	if err != nil {
		return err
	}
	failed := 0
	for _, t := range chosen {
		if !strings.HasSuffix(t.name, ".conf") && m.misconfigured(t.name) != nil && prefix == "" {
			continue
		}
		a.Say("Validating %s...", t.name)
		err := m.misconfigured(t.name)
		if err == nil {
			err = t.check(m)
		}
		if err != nil {
			failed++
			a.Fail(err)
		}
	}
	if failed > 0 {
		return fmt.Errorf("validation has failed in %d of its tasks", failed)
	}
	a.Say("Validation succeeded.")
	return nil
}
