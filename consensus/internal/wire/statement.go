package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// Claim is the kind of a Statement.
type Claim uint8

// What a signer claims. The comments name the fields that each uses; the others are zero.
const (
	ClaimVote    Claim = iota // ID: this is the block of its rank
	ClaimProof                // ID: the signer is in the next view's fallback and knows no higher QC
	ClaimFirst                // View, Wave, Sender, Hash: the sender's one value is justified. Certified, a Lock
	ClaimSecond               // View, Wave, Sender, Hash: the signer holds that Lock. Certified, a Fin
	ClaimCoin                 // View, Wave: enough broadcasts have finished. Certified, the coin
	ClaimNo                   // View, Wave: the signer abandoned the wave without the leader's Lock
	ClaimYes                  // View, Wave, Sender, Hash: the signer holds the leader's Lock. Certified, a decision
	ClaimUnlock               // View, Wave: the signer has done nothing for the leader. Certified, an Unlock
	ClaimTimeout              // Round, and in Jolteon the high QC's round as Height: a baseline's round is over
)

var tags = [...]string{
	ClaimVote: "ditto/vote/1", ClaimProof: "ditto/proof/1", ClaimFirst: "ditto/first/1",
	ClaimSecond: "ditto/second/1", ClaimCoin: "ditto/coin/1", ClaimNo: "ditto/no/1",
	ClaimYes: "ditto/yes/1", ClaimUnlock: "ditto/unlock/1", ClaimTimeout: "ditto/timeout/1",
}

// Statement is something that validators sign.
type Statement struct {
	Claim Claim
	ID
	Wave   uint64
	Sender int
}

// About returns a ClaimVote or a ClaimProof about a block.
func (c Claim) About(id ID) Statement { return Statement{Claim: c, ID: id} }

// InWave returns a ClaimCoin, ClaimNo or ClaimUnlock.
func (c Claim) InWave(view, wave uint64) Statement { return c.OnValue(view, wave, 0, chain.Hash{}) }

// OnValue returns a ClaimFirst, ClaimSecond or ClaimYes about the value that sender broadcast.
func (c Claim) OnValue(view, wave uint64, sender int, value chain.Hash) Statement {
	return Statement{Claim: c, ID: ID{Rank: Rank{View: view}, Hash: value}, Wave: wave, Sender: sender}
}

// RoundOver returns a ClaimTimeout.
func RoundOver(round, highRound uint64) Statement {
	return Statement{Claim: ClaimTimeout, ID: ID{Rank: Rank{Round: round}, Height: highRound}}
}

// Append appends the bytes that are signed to b.
func (s Statement) Append(b []byte, chainID string, epoch uint64) []byte {
	b = codec.AppendUint(codec.AppendBytes(codec.AppendBytes(b, tags[s.Claim]), chainID), epoch)
	return codec.AppendInt(codec.AppendUint(s.ID.Append(b), s.Wave), s.Sender)
}

// DecodeStatement reads what Append wrote, and leaves out the chain id.
func DecodeStatement(signed []byte) (s Statement, epoch uint64, err error) {
	r := codec.NewReader(signed)
	tag := r.Bytes(len(signed))
	claim := slices.IndexFunc(tags[:], func(known string) bool { return known == string(tag) })
	if claim < 0 {
		r.Fail("an unknown tag")
	}
	r.Bytes(len(signed))
	epoch = r.Uint()
	s = Statement{Claim: Claim(claim), ID: ReadID(r), Wave: r.Uint(), Sender: r.Int(MaxValidators - 1)}
	return s, epoch, r.Done()
}

// Elected returns the validator that a wave's coin picks.
func Elected(coin Signature, validators int) int {
	digest := sha256.Sum256(coin[:])
	return int(binary.BigEndian.Uint64(digest[:]) % uint64(validators))
}
