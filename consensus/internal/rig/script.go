package rig

import (
	"slices"
	"testing"

	"github.com/dittochain/ditto/consensus/internal/wire"
)

// Me is the one validator of four that runs in a Script. In view 0 validators 0, 1 and 2 lead rounds 1,
// 2 and 3, and it leads round 4.
const Me = 3

// Script is a cluster in which the test plays all validators but Me, with all their keys.
type Script struct {
	*Cluster
	*Node
}

// NewScript boots Me.
func NewScript(t testing.TB, build Builder) *Script {
	c := New(t, build, Me+1, 0).Boot(Me)
	c.Sent = nil
	return &Script{c, c.Nodes[Me]}
}

// From delivers a message that must not be held against its sender.
func (s *Script) From(peer int, m wire.Message) {
	s.t.Helper()
	if err := s.Inject(peer, Me, m.Encode()); err != nil {
		s.t.Fatalf("a %s is refused: %v", m.Kind, err)
	}
}

// FromAll delivers a message from each of the other validators.
func (s *Script) FromAll(message func(peer int) wire.Message) {
	s.t.Helper()
	for peer := range Me {
		s.From(peer, message(peer))
	}
}

// Refuses delivers a message that must be held against its sender.
func (s *Script) Refuses(peer int, m wire.Message) {
	s.t.Helper()
	if s.Inject(peer, Me, m.Encode()) == nil {
		s.t.Fatalf("a false %s is not refused", m.Kind)
	}
}

// Proposes delivers a block from its proposer.
func (s *Script) Proposes(b *wire.Block) {
	s.t.Helper()
	s.From(b.Proposer, wire.Message{Kind: wire.Proposal, Block: b})
}

// Expect returns the first message of a kind that Me has sent, and forgets all of that kind.
func (s *Script) Expect(kind wire.Kind) *Packet {
	s.t.Helper()
	sent := s.Of(kind)
	if len(sent) == 0 {
		s.t.Fatalf("no %s was sent", kind)
	}
	s.Sent = slices.DeleteFunc(s.Sent, func(p *Packet) bool { return p.Kind == kind })
	return sent[0]
}

// ExpectNo fails if Me has sent a message of a kind.
func (s *Script) ExpectNo(kind wire.Kind) {
	s.t.Helper()
	if sent := s.Of(kind); len(sent) > 0 {
		s.t.Fatalf("a %s was sent to validator %d", kind, sent[0].To)
	}
}

// ExpectHeight fails unless Me has committed just so many blocks.
func (s *Script) ExpectHeight(height int) {
	s.t.Helper()
	if len(s.Log) != height {
		s.t.Fatalf("%d blocks are committed, want %d", len(s.Log), height)
	}
}
