package driver

import (
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const epochBits = 32

// Domain names an epoch in signatures and in messages: its number and its rules version. A node that takes the
// epoch for one of other rules can therefore neither vote in it nor learn of its blocks.
func Domain(e *chain.Epoch) uint64 {
	return e.Number | uint64(e.Rules.OrFirst()-rules.First)<<epochBits
}

// EpochOf returns the number of a domain's epoch.
func EpochOf(domain uint64) uint64 { return domain & (1<<epochBits - 1) }

// Frame puts a machine's message behind its domain.
func Frame(domain uint64, message []byte) []byte {
	return append(codec.AppendUint(make([]byte, 0, 6+len(message)), domain), message...)
}

// Unframe undoes Frame.
func Unframe(framed []byte) (domain uint64, message []byte, err error) {
	return p2p.SplitNumber(framed)
}
