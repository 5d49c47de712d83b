package mempool

import (
	"fmt"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/rpc"
	"github.com/dittochain/ditto/vm"
)

// Transactions of many accounts can all fail to pay at once: if their granter revokes, or if they have several
// signers, whose sequences chain them together. So in flight, each granter has the room of one account, and at a
// validator in debt so have all transactions with several signers together.

// granter is an address that pays the fees of some transactions in flight.
type granter struct {
	size size
	fees uint256.Int
}

// countInFlight adds tx once for a sign of 1, and takes it away for -1.
func (m *Mempool) countInFlight(tx *vm.Tx, sign int) {
	if len(tx.Signers()) > 1 {
		m.usage.joint.add(tx, sign)
	}
	if tx.Granter() == nil {
		return
	}
	who := string(tx.Granter())
	if m.granters[who] == nil {
		m.granters[who] = &granter{}
	}
	g := m.granters[who]
	if g.size.add(tx, sign); sign > 0 {
		g.fees.Add(&g.fees, tx.Fee())
	} else if g.fees.Sub(&g.fees, tx.Fee()); g.size.count == 0 {
		delete(m.granters, who)
	}
}

// checkFlight says whether tx may go into a batch now, if its turn has come.
func (m *Mempool) checkFlight(tx *vm.Tx, params *chain.Params) error {
	var granted size
	if g := m.granters[string(tx.Granter())]; g != nil {
		granted = g.size
	}
	var full string
	switch {
	case tx.Granter() != nil && (!m.takes(granted, tx, 2, params) || granted.count >= maxAccountCount || !m.mayRisk(granted.with(tx), params)):
		full = "its fee granter has too many transactions pending"
	case len(tx.Signers()) > 1 && !m.mayRisk(m.usage.joint.with(tx), params):
		full = "so many transactions were skipped here that few with several signers may be pending"
	case m.mayExpire(tx):
		full = "so many transactions were skipped here that a timeout must be further ahead"
	default:
		return m.checkFee(tx)
	}
	return fmt.Errorf("%w: %s", rpc.ErrBusy, full)
}

// feesInFlight returns all that is about to be taken from an address's balance.
func (m *Mempool) feesInFlight(who []byte) (fees uint256.Int) {
	if len(who) == len(address{}) && m.accounts[address(who)] != nil {
		fees = m.accounts[address(who)].fees
	}
	if g := m.granters[string(who)]; g != nil {
		fees.Add(&fees, &g.fees)
	}
	return fees
}
