package chain

import "time"

// Summary is a header with what one node noted when it stored the block.
type Summary struct {
	Header
	TxBytes  int
	StoredAt time.Time // by that node's clock
}
