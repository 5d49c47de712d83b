// Package certify has validators threshold-sign the outcome of execution, and stops a node whose own
// outcome differs.
//
// The first block of each second is certified. Each validator sends its share to that second's
// collector, which sends the certificate to all: 2n messages a second. After a second without a
// certificate, everyone sends their shares to everyone.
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

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	// memory is how many heights are kept of our own tips, of each signer's shares, and of
	// certificates that are ahead of us.
	memory = 16
	// A block older than this is being caught up with, and nobody waits for its certificate.
	staleAge = time.Minute
)

// Config is what a Certifier works with.
type Config struct {
	ChainID string
	DB      *pebble.DB
	Group   *threshold.Group
	Share   *threshold.Share // nil on a node that does not sign
	Self    int
	Network p2p.Sender
	Log     *slog.Logger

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
	verified uint64              // the highest height of any certificate so far
	rounds   []*round            // ascending, above latest
	shares   [][]share           // by signer, oldest first
	ahead    []chain.Certificate // ascending, above executed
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
	c := &Certifier{cfg: cfg, executed: executed, shares: make([][]share, cfg.Group.Size())}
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
	if tip.Time.Unix() == parent.Time.Unix() && (len(c.ahead) == 0 || c.ahead[0].Header.Height != tip.Height) {
		return nil
	}
	r := &round{tip: tip, bad: map[int]bool{}}
	c.rounds = append(c.rounds[max(0, len(c.rounds)+1-memory):], r)
	if len(c.ahead) > 0 && c.ahead[0].Header.Height == tip.Height {
		certificate := c.ahead[0]
		c.ahead = c.ahead[1:]
		return c.accept(certificate)
	}
	if c.cfg.Share != nil && time.Since(tip.Time) < staleAge {
		c.sign(r)
	}
	return c.combine(r)
}

func (c *Certifier) collector(tip *executor.Tip) int {
	return int(tip.Time.Unix()) % c.cfg.Group.Size()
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
	quorum := c.cfg.Group.Threshold()
	if len(signers) < quorum {
		return nil
	}
	statement := r.tip.Statement(c.cfg.ChainID)
	if signature, err := c.cfg.Group.Combine(signers[:quorum], signatures[:quorum]); err == nil && c.cfg.Group.Verify(statement, signature) {
		certificate := chain.Certificate{Header: r.tip.Header, Signature: signature}
		if c.cfg.Share != nil && c.collector(r.tip) == c.cfg.Self {
			c.cfg.Network.Send(p2p.Everyone, p2p.Bulk, message(certificate))
		}
		return c.accept(certificate)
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

// ReceiveCertificate takes a certificate from any peer. An error means that the peer misbehaved.
func (c *Certifier) ReceiveCertificate(body []byte) error {
	r := codec.NewReader(body)
	certificate := chain.Certificate{Header: chain.ReadHeader(r)}
	r.Fill(certificate.Signature[:])
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := r.Done(); err != nil || certificate.Header.Height <= c.verified {
		return err
	}
	if !c.cfg.Group.Verify(certificate.Header.Statement(c.cfg.ChainID), certificate.Signature) {
		return errors.New("a state certificate with a bad signature")
	}
	if c.verified = certificate.Header.Height; c.verified > c.executed {
		c.ahead = append(c.ahead[:min(len(c.ahead), memory-1)], certificate)
	} else {
		c.cfg.EndOn(c.accept(certificate))
	}
	return nil
}

// accept compares a verified certificate with our own header at its height.
func (c *Certifier) accept(certificate chain.Certificate) error {
	theirs := certificate.Header
	c.verified = max(c.verified, theirs.Height)
	i := c.round(theirs.Height)
	ours, err := c.cfg.Header(theirs.Height)
	if i >= 0 {
		ours, err = c.rounds[i].tip.Header, nil
	}
	if err == nil && !bytes.Equal(ours.Append(nil), theirs.Append(nil)) {
		diverged := &Diverged{Ours: ours, Theirs: theirs}
		return errors.Join(diverged, diverged.save(c.cfg.DB))
	}
	if i < 0 {
		return nil
	}
	certified := &Certified{Tip: c.rounds[i].tip, Signature: certificate.Signature}
	c.rounds = c.rounds[i+1:]
	c.latest.Store(certified)
	c.cfg.Network.Send(p2p.Followers, p2p.Bulk, message(certificate))
	return certified.Save(c.cfg.DB)
}

// Greet shows a peer that has just connected the latest certificate.
func (c *Certifier) Greet(peer int) {
	if latest := c.Latest(); latest != nil {
		c.cfg.Network.Send(peer, p2p.Bulk, message(latest.Certificate()))
	}
}
