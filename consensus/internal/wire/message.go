package wire

import (
	"fmt"

	"github.com/dittochain/ditto/internal/format/chain"
)

// Kind is the first byte of a message.
type Kind uint8

// The kinds of message. Observers may send those up to Halt, and validators all of them.
const (
	Hello  Kind = iota + 1 // the sender has just started, and may have missed messages
	Follow                 // asks to be pushed certified blocks for a while
	HighQC                 // the sender's QC, and to a follower its Block. Also the paper's higherQC
	Fetch                  // asks for blocks from height Number on, up to the block ID if its Hash is set
	Page                   // Blocks, each the parent of the next
	Halt                   // a decision for Hash: Cert is the Fin, or if Yes the yes certificate, of Coin's leader

	Proposal // a leader's Block, in a baseline with the TC that justifies it
	Vote     // a Share for the block ID, and in Hash the voter's receipt
	Timeout  // the sender votes no more in the view of its high QC

	Proof       // asks for shares on the sender's QC, of the view before View
	ProofShare  // a Share on the QC of the block Hash
	Value       // a fallback Block, its proof certificate Cert if any, and Unlocks for all earlier waves
	LockedValue // a Hash with the Lock Cert of Coin's leader in wave Number, and Unlocks for the waves since
	FirstShare  // a Share on the receiver's value Hash
	Lock        // the sender's Cert of first shares on Hash
	SecondShare // a Share on the receiver's Lock on Hash
	Fin         // the sender's Cert of second shares on Hash
	Done        // a Share of the coin
	PreVoteYes  // the leader's Lock Cert on Hash
	PreVoteNo   // a No Share
	VoteYes     // the leader's Lock Cert on Hash, and a yes Share
	VoteNo      // the Cert of No shares, and an unlock Share

	Reminder // the ID and receipt Hash of the receiver's last vote that the sender holds
	Recover  // the sender has lost its records. Number is a nonce, and View the one that it waits for, if it knows
	Report   // answers Recover with its Number and the high QC

	RoundTimeout // a baseline's Share to end round Number, its high QC, and the TC of the round before if the QC is older

	kinds
)

// Message is any message. Each kind uses the fields that its layout names, and the rest are zero.
type Message struct {
	Kind    Kind
	Yes     bool
	View    uint64 // in a fallback: the view that it starts
	Wave    uint64 // counts from 1
	Number  uint64
	ID      ID
	QC      QC
	Hash    chain.Hash // of a Value: its block's, set by Decode
	Share   Signature
	Cert    Signature
	Coin    Signature
	Unlocks []Signature
	Block   *Block
	Blocks  []*Block
	TC      *TC
}

// TC shows that a quorum gave up a baseline's round.
type TC struct {
	Round    uint64
	Cert     Signature   // DiemBFT
	Timeouts []TCTimeout // Jolteon, by ascending signer
}

// TCTimeout is one validator's part of Jolteon's TC.
type TCTimeout struct {
	Signer    int
	HighRound uint64
	Share     Signature
}

type fields uint16

const (
	hasYes fields = 1 << iota
	hasView
	hasWave
	hasNumber
	hasID
	hasQC
	hasHash
	hasShare
	hasCert
	hasCoin
	hasUnlocks
	hasBlock
	mayHaveBlock
	hasBlocks
	mayHaveTC

	inWave = hasView | hasWave
)

var layouts = [kinds]struct {
	name   string
	fields fields
}{
	Hello:        {"Hello", 0},
	Follow:       {"Follow", 0},
	HighQC:       {"HighQC", hasQC | mayHaveBlock},
	Fetch:        {"Fetch", hasNumber | hasID},
	Page:         {"Page", hasBlocks},
	Halt:         {"Halt", inWave | hasYes | hasHash | hasCert | hasCoin},
	Proposal:     {"Proposal", hasBlock | mayHaveTC},
	Vote:         {"Vote", hasID | hasHash | hasShare},
	Timeout:      {"Timeout", hasQC},
	Proof:        {"Proof", hasView | hasQC},
	ProofShare:   {"ProofShare", hasView | hasHash | hasShare},
	Value:        {"Value", inWave | hasBlock | hasCert | hasUnlocks},
	LockedValue:  {"LockedValue", inWave | hasNumber | hasHash | hasCert | hasCoin | hasUnlocks},
	FirstShare:   {"FirstShare", inWave | hasHash | hasShare},
	Lock:         {"Lock", inWave | hasHash | hasCert},
	SecondShare:  {"SecondShare", inWave | hasHash | hasShare},
	Fin:          {"Fin", inWave | hasHash | hasCert},
	Done:         {"Done", inWave | hasShare},
	PreVoteYes:   {"PreVoteYes", inWave | hasHash | hasCert},
	PreVoteNo:    {"PreVoteNo", inWave | hasShare},
	VoteYes:      {"VoteYes", inWave | hasHash | hasCert | hasShare},
	VoteNo:       {"VoteNo", inWave | hasCert | hasShare},
	Reminder:     {"Reminder", hasID | hasHash},
	Recover:      {"Recover", hasView | hasNumber},
	Report:       {"Report", hasNumber | hasQC},
	RoundTimeout: {"RoundTimeout", hasNumber | hasQC | hasShare | mayHaveTC},
}

// KindOf returns the kind of an encoded message, or 0 if it has none.
func KindOf(message []byte) Kind {
	if len(message) == 0 || Kind(message[0]) >= kinds {
		return 0
	}
	return Kind(message[0])
}

func (k Kind) String() string {
	if k == 0 || k >= kinds {
		return fmt.Sprint("kind ", uint8(k))
	}
	return layouts[k].name
}

// InFallback reports whether messages of this kind belong to the fallback that their View names.
func (k Kind) InFallback() bool { return k == Halt || (k >= Proof && k <= VoteNo) }

// Step maps kinds that are alternatives to one of them. A validator takes each step of a wave once.
func (k Kind) Step() Kind {
	switch k {
	case LockedValue:
		return Value
	case PreVoteNo:
		return PreVoteYes
	case VoteNo:
		return VoteYes
	}
	return k
}
