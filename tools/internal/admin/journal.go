package admin

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func journal(a *app.App) *cobra.Command {
	quorum := app.Group("quorum", "Show and change who the masters are", app.ExitFailure)
	quorum.AddCommand(quorumInfo(a), elect(a), remove(a))
	cmd := app.Group("journal", "Look after the masters' journal", app.ExitFailure)
	cmd.AddCommand(quorum, checkpoint(a))
	return cmd
}

func checkpoint(a *app.App) *cobra.Command {
	return app.Explain(Call(a, "checkpoint", "Have the leader take a snapshot and shorten its log", cobra.NoArgs, func(c *Cluster) error {
		done, err := c.Master().Checkpoint(c.ctx, &api.CheckpointRequest{})
		if err == nil {
			a.Print("Successfully took a checkpoint on master %s", hostOf(done.Address))
		}
		return err
	}), "Changes go on meanwhile. Every master also takes its own, after alluxio.master.journal.checkpoint.period.entries.")
}

func hostOf(address string) string {
	host, _, _ := net.SplitHostPort(address) // a master has written it
	return host
}

// withDomain takes Alluxio's flag, which has one value left.
func withDomain(cmd *cobra.Command) *cobra.Command {
	cmd.Annotations = map[string]string{app.OneDash: "yes"}
	cmd.Flags().Func("domain", "MASTER, which is the only one", func(domain string) error {
		if !strings.EqualFold(domain, "MASTER") {
			return errors.New("the only journal is MASTER's, since there is no job service")
		}
		return nil
	})
	return cmd
}

func quorumInfo(a *app.App) *cobra.Command {
	var json bool
	return app.JSONFlag(withDomain(Call(a, "info [-domain MASTER]", "List the masters, and how each is", cobra.NoArgs, func(c *Cluster) error {
		quorum, err := c.Master().GetQuorum(c.ctx, &api.GetQuorumRequest{})
		switch {
		case err != nil:
		case json:
			for _, m := range quorum.Members {
				a.JSON(map[string]any{
					"journalAddress": m.Member.JournalAddress, "rpcAddress": m.Member.RpcAddress,
					"leader": m.Leader, "voter": m.Voter, "behind": m.Behind, "trouble": m.GetTrouble(),
				})
			}
		default:
			printQuorum(a, quorum.Members)
		}
		return err
	})), &json)
}

// journalAddress is the only one there is for a master on its own, which has no journal port.
func journalAddress(m *api.Member) string { return cmp.Or(m.JournalAddress, m.RpcAddress) }

func printQuorum(a *app.App, members []*api.MemberState) {
	a.Columns("Journal domain", ": MASTER")
	a.Columns("Quorum size", fmt.Sprint(": ", len(members)))
	for _, m := range members {
		if m.Leader {
			a.Columns("Quorum leader", ": "+journalAddress(m.Member))
		}
	}
	const row = "%-11s | %-8s | %s"
	a.Print("")
	a.Print(row, "STATE", "PRIORITY", "SERVER ADDRESS")
	for _, m := range members {
		state := "AVAILABLE"
		if m.Trouble != nil {
			state = "UNAVAILABLE"
		} else if !m.Voter {
			state = "JOINING"
		}
		a.Print(row, state, "0", journalAddress(m.Member))
	}
	for _, m := range members {
		if m.Trouble != nil {
			a.Warn("%s: %s", journalAddress(m.Member), *m.Trouble)
		}
	}
}

// memberCommand makes a command about the master that -address names.
func memberCommand(a *app.App, name, short string, run func(*Cluster, *api.MemberRequest) error) *cobra.Command {
	request := new(api.MemberRequest)
	cmd := withDomain(Call(a, name+" [-domain MASTER] -address <host>:<port>", short, cobra.NoArgs, func(c *Cluster) error { return run(c, request) }))
	cmd.Flags().StringVar(&request.JournalAddress, "address", "", "the master's journal address, as quorum info lists it")
	_ = cmd.MarkFlagRequired("address") // it exists
	return cmd
}

func elect(a *app.App) *cobra.Command {
	return memberCommand(a, "elect", "Hand the lead to another master, and return when it leads", func(c *Cluster, r *api.MemberRequest) error {
		_, err := c.Master().ElectMaster(c.ctx, r)
		if err == nil {
			a.Print("Successfully elected %s as the new leader", r.JournalAddress)
		}
		return err
	})
}

func remove(a *app.App) *cobra.Command {
	return app.Explain(memberCommand(a, "remove", "Take a standby out of the quorum", func(c *Cluster, r *api.MemberRequest) error {
		_, err := c.Master().RemoveMaster(c.ctx, r)
		if err == nil {
			a.Print("Removed server at: %s from quorum: MASTER", r.JournalAddress)
		}
		return err
	}), "Stop it, and take it off alluxio.master.embedded.journal.addresses. A master that only needs a new disk is not removed: it takes its own place.")
}
