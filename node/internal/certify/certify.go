// Package certify has validators threshold-sign the outcome of execution, and stops a node whose own
// outcome differs.
//
// The first block of each second is certified. Each validator sends its share to that second's
// collector, which sends the certificate to all: 2n messages a second. After a second without a
// certificate, everyone sends their shares to everyone.
//
// A quorum of retired shares can forge a certificate. So one that differs from this node's own outcome
// proves nothing until more validators than can be faulty have shown one.
package certify

import (
	"bytes"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	// memory is how many heights are kept of our own tips, and of each validator's shares and
	// certificates that are ahead of us.
	memory = 16
	// A block older than this is being caught up with, and nobody waits for its certificate.
	staleAge = time.Minute
)

// Config is what a Certifier works with.
type Config struct {
	ChainID    string
	DB         *pebble.DB
	Validators int
	Group      consensus.Verifier
	Share      consensus.Signer // nil on a node that does not sign
	Self       int
	Network    p2p.Peering
	Log        *slog.Logger

	// Header returns an executed header, or an error if it is not kept.
	Header func(height uint64) (chain.Header, error)
	// EndOn stops the node if it is given an error.
	EndOn func(error)
}

// Certifier is safe for concurrent use.
type Certifier struct {
	cfg    Config
	latest atomic.Pointer[Certified]

	mu       sync.Mutex
	executed uint64
	rounds   []*round              // ascending, above latest
	shares   [][]share             // by signer, oldest first
	ahead    [][]chain.Certificate // by sender, ascending, above executed, unchecked
	dissent  map[int]bool          // validators that have shown a certificate of another outcome
}

// round is an executed height that is due a certificate.
type round struct {
	tip     *executor.Tip
	message []byte       // with our share
	bad     map[int]bool // signers whose share is not for this tip
}

type share struct {
	height    uint64
	signature threshold.Signature
}

// Open returns a Certifier for a node that has executed up to a height. It refuses one that has diverged.
func Open(cfg Config, executed uint64) (*Certifier, error) {
	if diverged, err := LoadDiverged(cfg.DB); err != nil {
		return nil, err
	} else if diverged != nil {
		return nil, diverged
	}
	c := &Certifier{cfg: cfg, executed: executed, dissent: map[int]bool{}}
	c.shares, c.ahead = make([][]share, cfg.Validators), make([][]chain.Certificate, cfg.Validators)
	latest, err := LoadLatest(cfg.DB)
	c.latest.Store(latest)
	return c, err
}

// Latest returns the last certified tip that this node has executed, or nil.
func (c *Certifier) Latest() *Certified { return c.latest.Load() }

// Executed takes each height in turn. An error means that the node must stop here.
func (c *Certifier) Executed(tip, parent *executor.Tip) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.executed = tip.Height
	waitsHere := func(ahead []chain.Certificate) bool { return len(ahead) > 0 && ahead[0].Header.Height == tip.Height }
	if tip.Time.Unix() == parent.Time.Unix() && !slices.ContainsFunc(c.ahead, waitsHere) {
		return nil
	}
	r := &round{tip: tip, bad: map[int]bool{}}
	c.rounds = append(c.rounds[max(0, len(c.rounds)+1-memory):], r)
	for sender, ahead := range c.ahead {
		if waitsHere(ahead) {
			c.ahead[sender] = ahead[1:]
			if err := c.compare(sender, ahead[0]); err != nil {
				return err
			}
		}
	}
	if c.round(tip.Height) < 0 {
		return nil
	}
	if c.cfg.Share != nil && time.Since(tip.Time) < staleAge {
		c.sign(r)
	}
	return c.combine(r)
}

func (c *Certifier) collector(tip *executor.Tip) int {
	return int(tip.Time.Unix()) % c.cfg.Validators
}

func (c *Certifier) sign(r *round) {
	signature := c.cfg.Share.Sign(r.tip.Statement(c.cfg.ChainID))
	c.keep(c.cfg.Self, share{r.tip.Height, signature})
	r.message = append(codec.AppendUint(p2p.StateShare.Message(nil), r.tip.Height), signature[:]...)
	if len(c.rounds) == 1 {
		c.cfg.Network.Send(c.collector(r.tip), p2p.Bulk, r.message)
		return
	}
	for _, open := range c.rounds[len(c.rounds)-2:] {
		if open.message != nil {
			c.cfg.Network.Send(p2p.Everyone, p2p.Bulk, open.message)
		}
	}
}

func (c *Certifier) keep(signer int, s share) {
	if kept := c.shares[signer]; !slices.Contains(kept, s) {
		c.shares[signer] = append(kept[max(0, len(kept)+1-memory):], s)
	}
}

func (c *Certifier) round(height uint64) int {
	return slices.IndexFunc(c.rounds, func(r *round) bool { return r.tip.Height == height })
}

// ReceiveShare takes a validator's share. An error means that the peer misbehaved.
func (c *Certifier) ReceiveShare(peer int, body []byte) error {
	r := codec.NewReader(body)
	s := share{height: r.Uint()}
	r.Fill(s.signature[:])
	if err := r.Done(); err != nil || peer >= len(c.shares) {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.keep(peer, s)
	if i := c.round(s.height); i >= 0 {
		c.cfg.EndOn(c.combine(c.rounds[i]))
	}
	return nil
}

// combine makes the certificate if there are enough shares. Each failure rules out a signer, so a
// round costs at most n attempts.
func (c *Certifier) combine(r *round) error {
	var signers []int
	var signatures []threshold.Signature
	for signer, kept := range c.shares {
		if i := slices.IndexFunc(kept, func(s share) bool { return s.height == r.tip.Height }); i >= 0 && !r.bad[signer] {
			signers, signatures = append(signers, signer), append(signatures, kept[i].signature)
		}
	}
	quorum := threshold.Quorum(c.cfg.Validators)
	if len(signers) < quorum {
		return nil
	}
	statement := r.tip.Statement(c.cfg.ChainID)
	if signature, err := c.cfg.Group.Combine(signers[:quorum], signatures[:quorum]); err == nil && c.cfg.Group.Verify(statement, signature) {
		if c.cfg.Share != nil && c.collector(r.tip) == c.cfg.Self {
			c.cfg.Network.Send(p2p.Everyone, p2p.Bulk, message(chain.Certificate{Header: r.tip.Header, Signature: signature}))
		}
		return c.accept(c.round(r.tip.Height), signature)
	}
	known := len(r.bad)
	for i, signer := range signers[:quorum] {
		if !c.cfg.Group.VerifyShare(signer, statement, signatures[i]) {
			r.bad[signer] = true
			c.cfg.Log.Warn("a validator did not sign the state that this node has", "validator", signer, "height", r.tip.Height)
		}
	}
	if len(r.bad) == known {
		return errors.New("valid shares did not combine into a certificate")
	}
	return c.combine(r)
}

func message(certificate chain.Certificate) []byte {
	return append(certificate.Header.Append(p2p.StateCertificate.Message(nil)), certificate.Signature[:]...)
}

// ReceiveCertificate takes a validator's certificate, and ignores anyone else's. An error means that the
// peer misbehaved.
func (c *Certifier) ReceiveCertificate(peer int, body []byte) error {
	r := codec.NewReader(body)
	certificate := chain.Certificate{Header: chain.ReadHeader(r)}
	r.Fill(certificate.Signature[:])
	if err := r.Done(); err != nil || peer >= c.cfg.Validators {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch ahead, height := c.ahead[peer], certificate.Header.Height; {
	case height <= c.executed:
		c.cfg.EndOn(c.compare(peer, certificate))
	case len(ahead) == 0 || ahead[len(ahead)-1].Header.Height < height:
		c.ahead[peer] = append(ahead[:min(len(ahead), memory-1)], certificate)
	}
	return nil
}

// compare holds a certificate against our own header at its height. It checks the signature only where
// that can change something.
func (c *Certifier) compare(sender int, certificate chain.Certificate) error {
	theirs := certificate.Header
	ours, kept := c.header(theirs.Height)
	same, round := bytes.Equal(ours.Append(nil), theirs.Append(nil)), c.round(theirs.Height)
	switch {
	case !kept || (same && round < 0) || (!same && c.dissent[sender]):
		return nil
	case !c.cfg.Group.Verify(theirs.Statement(c.cfg.ChainID), certificate.Signature):
		c.cfg.Network.Drop(sender, errors.New("a state certificate with a bad signature"))
		return nil
	case same:
		return c.accept(round, certificate.Signature)
	}
	if c.dissent[sender] = true; len(c.dissent) <= c.cfg.Validators-threshold.Quorum(c.cfg.Validators) {
		c.cfg.Log.Error("a validator showed a certificate of another state than this node has", "validator", sender, "height", theirs.Height)
		return nil
	}
	diverged := &Diverged{Ours: ours, Theirs: theirs}
	return errors.Join(diverged, diverged.save(c.cfg.DB))
}

func (c *Certifier) header(height uint64) (_ chain.Header, kept bool) {
	if i := c.round(height); i >= 0 {
		return c.rounds[i].tip.Header, true
	}
	header, err := c.cfg.Header(height)
	return header, err == nil
}

// accept makes a round's tip the latest, given the group's verified signature on it.
func (c *Certifier) accept(round int, signature threshold.Signature) error {
	certified := &Certified{Tip: c.rounds[round].tip, Signature: signature}
	c.rounds = c.rounds[round+1:]
	c.latest.Store(certified)
	c.cfg.Network.Send(p2p.Followers, p2p.Bulk, message(certified.Certificate()))
	return certified.Save(c.cfg.DB)
}

// Greet shows a peer that has just connected the latest certificate.
func (c *Certifier) Greet(peer int) {
	if latest := c.Latest(); latest != nil {
		c.cfg.Network.Send(peer, p2p.Bulk, message(latest.Certificate()))
	}
}
