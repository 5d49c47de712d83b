package txn

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/price"
)

// AuthParams gives a transaction's limits and prices in the terms of the Cosmos SDK, which counts each key of a multisig.
func AuthParams(version rules.Version) *pb.AuthParams {
	params := &pb.AuthParams{MaxMemoCharacters: maxMemoBytes, TxSigLimit: maxSigners, TxSizeCostPerByte: price.TxByte, SigVerifyCostSecp256K1: price.Signer}
	if version.Has(rules.Multisig) {
		params.TxSigLimit = maxKeys
	}
	return params
}
