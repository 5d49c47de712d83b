package wire

import (
	"math/big"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/sdk/tx"
)

// ContractAmount reads an amount that a contract wrote. The Cosmos SDK takes any integer in Go's syntax, such as
// "+4" or "0x1f". A negative one is reported beside tx.ParseAmount's error.
func ContractAmount(text string) (amount uint256.Int, negative bool, err error) {
	const maxLength = 2 + 2*256 // binary digits, each after an underscore
	if amount, err = tx.ParseAmount(text); err == nil || len(text) > maxLength {
		return amount, false, err
	}
	n, ok := new(big.Int).SetString(text, 0)
	if !ok || n.BitLen() > 256 || n.Sign() < 0 {
		return amount, ok && n.BitLen() <= 256, err
	}
	amount.SetFromBig(n)
	return amount, false, nil
}
