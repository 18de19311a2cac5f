// Package quorum decides who the masters are. It founds a quorum, has a master join one,
// and answers on the journal port. A Group is safe for concurrent use.
//
// A new quorum is founded only when every listed master answers that its journal is empty.
// A majority would not do: two new masters beside one that is down would start a second,
// empty namespace.
//
// Any other empty master asks the leader to take it in. It gets its vote once it has caught
// up, in place of whoever had its address.
package quorum

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/thrift/api"
)

// Config is what a Group works with.
type Config struct {
	Journal *journal.Journal
	Self    peers.Member
	WebPort int32
	// Network is nil, and Addresses is empty, for a master on its own.
	Network   *peers.Network
	Addresses []string
	// RootUFS must be the same on every master. MakeRoot prepares it for a new namespace.
	RootUFS  string
	MakeRoot func(context.Context) error
	// RestoreFrom names the backup to found the journal with, if any.
	RestoreFrom string
	OpenBackup  func(ctx context.Context, name string) (io.ReadCloser, error)
	Log         *slog.Logger
}

// A Group is the masters, as one of them sees them.
type Group struct {
	Config
	changing sync.Mutex   // the members
	warned   atomic.Value // the text of the latest obstacle
}

// New returns a group whose journal has not been started.
func New(config Config) *Group { return &Group{Config: config} }

// Resume starts a journal that is not empty.
func (g *Group) Resume() error {
	if err := g.Journal.Start(g.Self, g.Network); err != nil {
		return err
	}
	if members := g.Journal.Members(); g.Network == nil && (len(members) != 1 || members[0].ID != g.Self.ID) {
		return fmt.Errorf(`this journal belongs to the masters %v, so list them in alluxio.master.embedded.journal.addresses; `+
			`if the others are gone for good, "varve salvageJournal <file>" and "varve start master -f -i <file>" make it one master's`, addressesOf(members))
	}
	// A backup that was used may stay in the site file. One that was not must not seem to be.
	cluster, err := g.Journal.State().Cluster()
	if g.RestoreFrom != "" && err == nil && (cluster != nil && cluster.GetRestoredFrom() != g.RestoreFrom || cluster == nil && g.Network == nil) {
		return fmt.Errorf("cannot restore %s: the journal is not empty; format it first, on every master, as start -f does", g.RestoreFrom)
	}
	return err
}

// CheckOthers refuses to run beside a listed master that is at odds with this one. The
// journal port must be open, so that of two that start at once, one sees it.
func (g *Group) CheckOthers(ctx context.Context) error { return g.checkOthers(g.probeListed(ctx)) }

func (g *Group) checkOthers(findings []peers.Finding) error {
	for _, other := range findings {
		switch {
		case other.Err != nil || len(other.MemberIDs) == 0:
		case len(g.Journal.Members()) == 1 && !slices.Contains(other.MemberIDs, g.Self.ID):
			return errors.New("this master has a namespace of its own, and " + other.Member.JournalAddress + " has another; " +
				`start the masters whose journal is not wanted with "varve start master -f"`)
		case g.Journal.Empty() && g.RestoreFrom != "" && g.RestoreFrom != other.RestoredFrom:
			return fmt.Errorf(`cannot restore %s, since %s has a journal; stop and format every master first, or "varve start master -f" without -i takes that journal`,
				g.RestoreFrom, other.Member.JournalAddress)
		case g.checkRoot(other.ProbeResponse) != nil:
			return g.checkRoot(other.ProbeResponse)
		}
	}
	return nil
}

// Trouble says why this master is not fit to lead, if it is not.
func (g *Group) Trouble() error {
	if g.Network != nil && certs.Expired(g.Network.TLS) != nil {
		return certs.Expired(g.Network.TLS)
	}
	return g.Journal.Trouble()
}

// Obstacle is what last kept this master from being part of a quorum, or "".
func (g *Group) Obstacle() string {
	text, _ := g.warned.Load().(string)
	return text
}

func (g *Group) probeListed(ctx context.Context) []peers.Finding {
	listed := make([]peers.Member, len(g.Addresses))
	for i, address := range g.Addresses {
		listed[i].JournalAddress = address
	}
	return g.Network.Probe(ctx, listed...)
}

// describe is what this master says of itself.
func (g *Group) describe() *api.ProbeResponse {
	self := &api.ProbeResponse{
		Member: g.Self.Wire(), JournalAddresses: g.Addresses, RootUfs: g.RootUFS, Restores: g.RestoreFrom != "", Applied: int64(g.Journal.State().Applied()), WebPort: g.WebPort,
	}
	for _, seat := range g.Journal.Members() {
		self.MemberIDs = append(self.MemberIDs, seat.ID)
	}
	if term := g.Journal.Term(); term != nil {
		self.ServedTerm = term.Number()
	}
	if cluster, _ := g.Journal.State().Cluster(); cluster != nil { // which an empty journal lacks
		self.RestoredFrom = cluster.GetRestoredFrom()
	}
	if err := g.Trouble(); err != nil {
		self.Trouble = new(err.Error())
	}
	return self
}

func (g *Group) checkRoot(other *api.ProbeResponse) error {
	if other.RootUfs == g.RootUFS {
		return nil
	}
	return errs.New(errs.Invalid, "alluxio.master.mount.table.root.ufs is %q on %s and %q on %s; all masters need the same",
		g.RootUFS, g.Self.JournalAddress, other.RootUfs, other.Member.JournalAddress)
}

// warn logs a trouble that lasts only once. It may be nil.
func (g *Group) warn(what string, cause error) {
	if cause == nil {
		g.warned.Store("")
	} else if text := strings.ReplaceAll(cause.Error(), "\n", "; "); g.warned.Swap(what+": "+text) != what+": "+text {
		g.Log.Warn(what, "cause", text)
	}
}

func addressesOf(seats []journal.Seat) (addresses []string) {
	for _, seat := range seats {
		addresses = append(addresses, seat.JournalAddress)
	}
	return addresses
}
