package mempool

import (
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/vm"
)

// granter is an address that pays the fees of other accounts' pending transactions. Its balance covers them all
// together, and it gets the room of one account, since it can leave them all unpaid at once.
type granter struct {
	size size
	fees uint256.Int // in flight
}

func (m *Mempool) countGranted(tx *vm.Tx, sign int) {
	if tx.Granter() == nil {
		return
	}
	who := string(tx.Granter())
	if m.granters[who] == nil {
		m.granters[who] = &granter{}
	}
	if m.granters[who].size.add(tx, sign); m.granters[who].size.count == 0 {
		delete(m.granters, who)
	}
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
