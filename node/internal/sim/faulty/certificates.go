package faulty

import (
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
)

// certify vouches for what never happened: with a share of nothing, or with the group's own signature.
func (a *Adversary) certify() {
	to, _ := a.split()
	header := a.tip.Header
	header.Height = pick(a.dice, header.Height, header.Height+a.dice.Uint64N(40), a.dice.Uint64N(header.Height+1), 1<<40)
	header.StateRoot = chain.Hash(a.noise(32))
	switch {
	case a.cfg.GroupKey == nil || a.oneIn(4):
		a.send(to, message{p2p.Bulk, append(codec.AppendUint(p2p.StateShare.Message(nil), header.Height), a.noise(48)...)})
	case a.id() >= 0 || a.oneIn(2):
		a.send(to, message{p2p.Bulk, forgeCertificate(a.cfg.GroupKey, a.home.Genesis.ChainID, header)})
	default:
		domain := driver.Domain(&a.tip.Governance.Epochs[a.dice.Uint64N(a.epoch().Number+1)])
		for _, body := range forgeChain(a.cfg.GroupKey, a.home.Genesis.ChainID, domain, header.Height, min(a.tip.View+2, 40)) {
			a.send(to, message{p2p.Consensus, body})
		}
	}
}

// forgeCertificate returns a bulk message with a state certificate on any header.
func forgeCertificate(groupKey consensus.Signer, chainID string, header chain.Header) []byte {
	signature := groupKey.Sign(header.Statement(chainID))
	return append(header.Append(p2p.StateCertificate.Message(nil)), signature[:]...)
}

// forgeChain runs a rival chain from a height on for some views, and returns the framed messages by which
// it would tell a peer of itself. Its one validator's share is the group's key.
func forgeChain(groupKey consensus.Signer, chainID string, domain, height, views uint64) (framed [][]byte) {
	const peer = 1
	now := time.Now()
	rival := fixture.Must(consensus.New(consensus.Config{
		ChainID: chainID, Epoch: domain, Validators: 1, Group: alone{}, Share: groupKey, VABA: true, Pool: alone{}, Log: alone{},
		Checkpoint: consensus.Genesis(height, chain.Hash{1}),
	}, now))
	for rival.Status().View < views {
		now = rival.Take().Wake
		rival.Tick(now)
	}
	rival.Take()
	rival.Connected(now, peer)
	for _, envelope := range rival.Take().Send {
		framed = append(framed, driver.Frame(domain, envelope.Message))
	}
	return framed
}

// alone is the world of a rival chain's one validator.
type alone struct{}

func (alone) Verify([]byte, threshold.Signature) bool           { return true }
func (alone) VerifyShare(int, []byte, threshold.Signature) bool { return true }
func (alone) Propose([]chain.BatchRef) []chain.BatchRef         { return nil }
func (alone) Check([]chain.BatchRef, int) consensus.Verdict     { return consensus.Valid }
func (alone) Block(uint64) []byte                               { return nil }

func (alone) Combine(_ []int, shares []threshold.Signature) (threshold.Signature, error) {
	return shares[0], nil
}
