// Package quorum signs statements, turns shares into certificates and checks them, with as few
// pairings as it can. It decides nothing.
package quorum

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/crypto/threshold"
)

// cacheSize covers the certificates that recur: QCs, coins, Unlocks and a validator's own.
const cacheSize = 32

// Keys is a node's use of the threshold key, and its memory of who has misbehaved.
type Keys struct {
	N, F, Q int // validators, the faults that they tolerate, and a quorum
	Self    int

	cfg     *machine.Config
	scratch []byte
	cache   []certificate // a ring
	oldest  int
	liars   []bool // have sent a bad share, so theirs are checked one by one
	faults  map[int]error
}

type certificate struct {
	signature wire.Signature
	statement wire.Statement
}

// NewKeys returns the keys of cfg.
func NewKeys(cfg *machine.Config) *Keys {
	n := cfg.Validators
	return &Keys{
		N: n, F: (n - 1) / 3, Q: threshold.Quorum(n), Self: cfg.Self,
		cfg: cfg, liars: make([]bool, n), faults: map[int]error{},
	}
}

func (k *Keys) bytes(s wire.Statement) []byte {
	k.scratch = s.Append(k.scratch[:0], k.cfg.ChainID, k.cfg.Epoch)
	return k.scratch
}

// Sign returns this validator's share.
func (k *Keys) Sign(s wire.Statement) wire.Signature { return k.cfg.Share.Sign(k.bytes(s)) }

// Receipt returns a mark on this validator's vote that only it can make. Its share is no such mark:
// whoever holds a quorum of shares can interpolate everyone else's.
func (k *Keys) Receipt(id wire.ID) (receipt [sha256.Size]byte) {
	mac := hmac.New(sha256.New, k.cfg.Secret)
	mac.Write(k.bytes(wire.ClaimVote.About(id)))
	mac.Sum(receipt[:0])
	return receipt
}

// Voted reports whether receipt proves that this validator voted for id.
func (k *Keys) Voted(id wire.ID, receipt [sha256.Size]byte) bool {
	want := k.Receipt(id)
	return len(k.cfg.Secret) > 0 && hmac.Equal(want[:], receipt[:])
}

// Verify reports whether a certificate that peer sent is good, and blames peer if not.
func (k *Keys) Verify(peer int, s wire.Statement, signature wire.Signature) bool {
	for i := range k.cache {
		if known := &k.cache[i]; known.statement.Claim == s.Claim && known.signature == signature && known.statement == s {
			return true
		}
	}
	return k.verify(s, signature) || k.Blame(peer, "a forged certificate")
}

func (k *Keys) verify(s wire.Statement, signature wire.Signature) bool {
	if !k.cfg.Group.Verify(k.bytes(s), signature) {
		return false
	}
	if len(k.cache) < cacheSize {
		k.cache = append(k.cache, certificate{signature, s})
	} else {
		k.cache[k.oldest], k.oldest = certificate{signature, s}, (k.oldest+1)%cacheSize
	}
	return true
}

// VerifyShare reports whether a share of signer's that peer sent is good, and blames peer if not.
func (k *Keys) VerifyShare(peer, signer int, s wire.Statement, share wire.Signature) bool {
	return (signer < k.N && k.cfg.Group.VerifyShare(signer, k.bytes(s), share)) || k.Blame(peer, "a bad signature share")
}

// Blame notes that peer sent something that no honest node would. It returns false, to end a check.
func (k *Keys) Blame(peer int, what string) bool {
	if k.faults[peer] == nil {
		k.faults[peer] = fmt.Errorf("peer %d sent %s", peer, what)
	}
	return false
}

// Fault returns and forgets what peer was blamed for. Checks are put off until they are needed, so
// the fault may lie in an earlier message than its last.
func (k *Keys) Fault(peer int) error {
	if len(k.faults) == 0 {
		return nil
	}
	err := k.faults[peer]
	delete(k.faults, peer)
	return err
}
