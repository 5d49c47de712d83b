package chain

import "fmt"

// TxBytesCeiling is the most that MaxTxBytes and MaxBatchBytes can be. It sizes peer messages.
const TxBytesCeiling = 4 << 20

// DefaultQueryGas is what a client's query may use, unless the node's operator says otherwise.
const DefaultQueryGas = 60_000_000

// Params are the rules of validity. They change only with the epoch.
type Params struct {
	MinGasPrice   string `json:"min_gas_price"` // a decimal amount of the fee denom, such as "0.025"
	MaxTxBytes    int    `json:"max_tx_bytes"`
	MaxTxGas      uint64 `json:"max_tx_gas"`
	MaxBatchBytes int    `json:"max_batch_bytes"` // a larger transaction travels alone
	MaxBlockBytes int    `json:"max_block_bytes"`
	MaxBlockGas   uint64 `json:"max_block_gas"`
}

// DefaultParams returns the rules of the development chain.
func DefaultParams() Params {
	return Params{
		MinGasPrice:   "0.025",
		MaxTxBytes:    2 << 20,
		MaxTxGas:      100_000_000,
		MaxBatchBytes: 500_000,
		MaxBlockBytes: 8 << 20,
		MaxBlockGas:   400_000_000,
	}
}

// Check refuses limits under which a chain could not work, or could not mend them again.
func (p *Params) Check() error {
	for _, limit := range []struct {
		name           string
		value, low, up uint64
	}{
		{"max_tx_bytes", uint64(p.MaxTxBytes), 256 << 10, TxBytesCeiling},
		{"max_batch_bytes", uint64(p.MaxBatchBytes), 16 << 10, TxBytesCeiling},
		{"max_block_bytes", uint64(p.MaxBlockBytes), uint64(max(p.MaxTxBytes, p.MaxBatchBytes)), 16 << 20},
		{"max_tx_gas", p.MaxTxGas, 10_000_000, 1_000_000_000},
		{"max_block_gas", p.MaxBlockGas, p.MaxTxGas, 100_000_000_000},
	} {
		if limit.value < limit.low || limit.value > limit.up {
			return fmt.Errorf("%s is %d, and must be from %d to %d", limit.name, int64(limit.value), limit.low, limit.up)
		}
	}
	return nil
}
