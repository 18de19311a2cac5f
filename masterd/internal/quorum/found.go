package quorum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/peers"
)

// Form starts an empty journal: it founds it, or waits until another master has one.
func (g *Group) Form(ctx context.Context) error {
	voters := []peers.Member{g.Self}
	for attempts := (backoff.Attempts{Policy: backoff.Policy{Base: 10 * time.Millisecond, Max: 200 * time.Millisecond}}); g.Network != nil; {
		findings := g.probeListed(ctx)
		if slices.ContainsFunc(findings, func(f peers.Finding) bool { return f.Err == nil && len(f.MemberIDs) > 0 }) {
			if err := g.checkOthers(findings); err != nil {
				return err
			}
			return g.Journal.Start(g.Self, g.Network)
		}
		var err error
		if voters, err = g.founders(findings); err == nil && voters[0].ID == g.Self.ID {
			break
		}
		if g.warn("a new quorum waits for all of its masters", err); !attempts.Wait(ctx) {
			return ctx.Err()
		}
	}
	if err := g.found(ctx, voters); err != nil {
		return err
	}
	return g.Journal.Start(g.Self, g.Network)
}

// founders returns the voters of a new quorum. The one to found it comes first, and is
// the same for all of them: one that has a backup, or else any.
func (g *Group) founders(findings []peers.Finding) (voters []peers.Member, err error) {
	for _, f := range findings {
		switch {
		case f.Err != nil:
			err = errors.Join(err, f.Err)
		case !slices.Equal(slices.Sorted(slices.Values(f.JournalAddresses)), slices.Sorted(slices.Values(g.Addresses))):
			err = errors.Join(err, fmt.Errorf("%s lists other masters: %v", f.Member.JournalAddress, f.JournalAddresses))
		default:
			err = errors.Join(err, g.checkRoot(f.ProbeResponse))
		}
	}
	if err != nil {
		return nil, err
	}
	slices.SortFunc(findings, func(a, b peers.Finding) int { return cmp.Compare(a.Member.JournalAddress, b.Member.JournalAddress) })
	first := max(0, slices.IndexFunc(findings, func(f peers.Finding) bool { return f.Restores }))
	for _, f := range slices.Concat(findings[first:], findings[:first]) {
		if slices.Contains(voters, peers.FromWire(f.Member)) {
			return nil, fmt.Errorf("%s is listed under two names", f.Member.JournalAddress)
		}
		voters = append(voters, peers.FromWire(f.Member))
	}
	return voters, nil
}

func (g *Group) found(ctx context.Context, voters []peers.Member) error {
	if g.RestoreFrom == "" {
		if err := g.MakeRoot(ctx); err != nil {
			return err
		}
		return g.Journal.Found(voters, nil)
	}
	backup, err := g.OpenBackup(ctx, g.RestoreFrom)
	if err != nil {
		return fmt.Errorf("cannot restore %s: %w", g.RestoreFrom, err)
	}
	defer backup.Close()
	if err := g.Journal.Found(voters, &journal.Backup{Name: g.RestoreFrom, Reader: backup}); err != nil {
		return err
	}
	g.Log.Info("restored a backup", "backup", g.RestoreFrom)
	return nil
}
