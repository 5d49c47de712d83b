package quorum

import (
	"slices"

	"github.com/dittochain/ditto/consensus/internal/wire"
)

// Tally gathers the shares on one statement. The zero value is empty.
type Tally struct {
	Cert      wire.Signature // once Certified
	Certified bool

	signers []int
	shares  []wire.Signature
}

// Len returns the number of shares that are not known to be bad.
func (t *Tally) Len() int { return len(t.signers) }

// Add counts a validator's share on s, and reports whether this one completed the certificate.
// Shares are combined unchecked; only if the result is bad are they checked one by one.
func (k *Keys) Add(t *Tally, s wire.Statement, signer int, share wire.Signature) bool {
	if t.Certified || slices.Contains(t.signers, signer) || (k.liars[signer] && !k.VerifyShare(signer, signer, s, share)) {
		return false
	}
	if t.signers == nil {
		t.signers, t.shares = make([]int, 0, k.Q), make([]wire.Signature, 0, k.Q)
	}
	t.signers, t.shares = append(t.signers, signer), append(t.shares, share)
	if len(t.signers) < k.Q {
		return false
	}
	cert, err := k.cfg.Group.Combine(t.signers, t.shares)
	if err == nil && k.verify(s, cert) {
		t.Cert, t.Certified = cert, true
		return true
	}
	for i := len(t.signers) - 1; i >= 0; i-- {
		if signer := t.signers[i]; !k.VerifyShare(signer, signer, s, t.shares[i]) {
			k.liars[signer] = true
			t.signers, t.shares = slices.Delete(t.signers, i, i+1), slices.Delete(t.shares, i, i+1)
		}
	}
	return false
}

// Ballot is a validator's vote for a block.
type Ballot struct {
	ID      wire.ID
	Share   wire.Signature
	Receipt [32]byte // which only the voter can check
}

// Ballots holds each validator's highest vote. An honest one votes again only once the earlier
// round is settled, so nothing needed is lost, and a faulty one can fill only its own place.
type Ballots []Ballot

// Cast takes a vote, and returns the QC that it completes if that ranks above high.
func (k *Keys) Cast(ballots Ballots, voter int, vote Ballot, high wire.Rank) (wire.QC, bool) {
	if !ballots[voter].ID.Less(vote.ID.Rank) {
		return wire.QC{}, false
	}
	ballots[voter] = vote
	if !high.Less(vote.ID.Rank) {
		return wire.QC{}, false
	}
	matching := 0
	for i := range ballots {
		if ballots[i].ID == vote.ID {
			matching++
		}
	}
	if matching < k.Q {
		return wire.QC{}, false
	}
	var tally Tally
	for i := range ballots {
		if ballots[i].ID == vote.ID && k.Add(&tally, wire.ClaimVote.About(vote.ID), i, ballots[i].Share) {
			return wire.QC{ID: vote.ID, Signature: tally.Cert}, true
		}
	}
	for i := range ballots {
		if ballots[i].ID == vote.ID && !slices.Contains(tally.signers, i) {
			ballots[i].ID.Hash, ballots[i].ID.Height = [32]byte{}, 0 // spoiled, and not to be cast again
		}
	}
	return wire.QC{}, false
}
