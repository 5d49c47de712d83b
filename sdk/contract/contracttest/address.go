package contracttest

import (
	"crypto/sha256"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/internal/bech32"
)

const (
	prefix        = "wasm"
	accountBytes  = 20
	contractBytes = 32
)

func newAddress(size int, seeds ...any) contract.Address {
	sum := sha256.Sum256(fmt.Appendf(nil, "%#v", seeds))
	return contract.Address(bech32.Encode(prefix, sum[:size]))
}

func validateAddress(text string) error {
	_, err := bech32.Decode(prefix, text)
	return err
}
