package mempool

import (
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/vm"
)

// The others order only so much of a validator's batches that does not pay, and a client can make its own
// transactions fail to: it spends their sequence or their fee through another validator. So as the debt grows
// beyond safeDebt blocks, the room of each account halves again and again. To keep it small, a client has to
// win ever more of those races, and it pays for each.
const (
	safeDebt         = 2
	halvingsPerBlock = 3
	// An ordinary transaction always fits.
	leastBytes = 2 << 10
	leastGas   = 500_000
	leastWork  = 2_500_000
	// So does one small upload, up to this many halvings.
	noUploads = 9
)

// SetDebt says how many blocks' worth of this validator's batches did not pay and are not forgiven yet.
func (m *Mempool) SetDebt(blocks float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.halvings = uint(max(blocks-safeDebt, 0) * halvingsPerBlock)
}

// mayRisk reports whether one account may have this much pending.
func (m *Mempool) mayRisk(pending size, params *chain.Params) bool {
	uploads := max(maxUploads>>m.halvings, 1)
	if m.halvings >= noUploads {
		uploads = 0
	}
	return m.halvings == 0 || (pending.uploads <= uploads &&
		pending.bytes <= max(roomBytes(params)>>m.halvings, leastBytes) && pending.gas <= max(roomGas(params)>>m.halvings, leastGas) &&
		pending.work <= max(roomGas(params)>>m.halvings, leastWork))
}

// mayExpire reports whether a transaction's timeout is too near to risk. One that times out on its way costs its
// sender nothing, so the margin doubles with each halving until none does.
func (m *Mempool) mayExpire(tx *vm.Tx) bool {
	height, moment := tx.TimeoutHeight(), tx.TimeoutTime()
	return m.halvings > 0 &&
		((height != 0 && height < m.height+2<<m.halvings) || (!moment.IsZero() && time.Until(moment) < 250*time.Millisecond<<min(m.halvings, 16)))
}
