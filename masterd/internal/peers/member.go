package peers

import (
	"strings"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/thrift/api"
)

// A Member is a master. Its id belongs to its journal and not to its address: one that has
// lost its disk has forgotten its votes and entries, and must not pass for its old self.
type Member struct{ ID, JournalAddress, RPCAddress string }

// Server is the member as a voter in Raft, whose address holds all three parts.
func (m Member) Server() raft.Server {
	return raft.Server{ID: raft.ServerID(m.ID), Address: raft.ServerAddress(m.ID + " " + m.JournalAddress + " " + m.RPCAddress)}
}

// At returns the member that has a Raft address.
func At(address raft.ServerAddress) (m Member) {
	var rest string
	m.ID, rest, _ = strings.Cut(string(address), " ")
	m.JournalAddress, m.RPCAddress, _ = strings.Cut(rest, " ")
	return m
}

// Wire is the member as calls have it.
func (m Member) Wire() *api.Member {
	return &api.Member{ID: m.ID, JournalAddress: m.JournalAddress, RpcAddress: m.RPCAddress}
}

// FromWire is the reverse.
func FromWire(m *api.Member) Member { return Member{m.ID, m.JournalAddress, m.RpcAddress} }
