package chain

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
