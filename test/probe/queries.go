package main

import (
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
)

// List is a range of entries.
type List struct {
	After      *string `json:"after"`
	Through    *string `json:"through"`
	Descending bool    `json:"descending,omitempty"`
}

func list(ctx *contract.View, query List) (found []string, _ error) {
	for key, value := range entries.Range(ctx, contract.Range[string]{After: query.After, Through: query.Through, Descending: query.Descending}) {
		found = append(found, key+"="+value)
	}
	return found, nil
}

func env(ctx *contract.View, _ struct{}) (string, error) {
	return fmt.Sprint(ctx.Self, " ", ctx.ChainID, " ", ctx.Height, " ", ctx.Time), nil
}

// Ask is a query to pass on.
type Ask struct {
	Contract contract.Address `json:"contract"`
	Query    contract.RawJSON `json:"query"`
}

func ask(ctx *contract.View, query Ask) (answer contract.RawJSON, _ error) {
	err := ctx.Query(query.Contract, query.Query, &answer)
	return answer, err
}

// Facts is what the chain says of an address.
type Facts struct {
	Balance, Supply contract.Amount
	Info            *contract.Info // nil if it is not a contract
	Entry           string         // the entry "a", as it is stored
}

func inspect(ctx *contract.View, text string) (facts Facts, _ error) {
	address, err := ctx.ParseAddress(text)
	if err != nil {
		return facts, err
	}
	if info, err := ctx.ContractInfo(address); err == nil {
		facts.Info = &info
	}
	var errs [3]error
	var entry []byte
	facts.Balance, errs[0] = ctx.Balance(address, "ugold")
	facts.Supply, errs[1] = ctx.Supply("ugold")
	entry, errs[2] = ctx.QueryRaw(address, []byte("\x00\x07entriesa"))
	facts.Entry = string(entry)
	return facts, errors.Join(errs[:]...)
}

// grpc lists the first of the contract's own balances in JSON, and then asks on a path with no request.
func grpc(ctx *contract.View, path string) (string, error) {
	var page struct {
		Balances []contract.Coin `json:"balances"`
	}
	request := contract.Proto{}.Text(1, string(ctx.Self)).Bytes(2, contract.Proto{}.Uint(3, 1))
	if err := ctx.QueryStargate("/cosmos.bank.v1beta1.Query/AllBalances", request, &page); err != nil {
		return "", err
	}
	answer, err := ctx.QueryGRPC(path, nil)
	return string(contract.Encode(page.Balances)) + string(answer), err
}

// Verify asks for one signature check. The answer is a recovered key in hex, or else empty.
type Verify struct {
	Check                      string
	Messages, Signatures, Keys [][]byte
	RecoveryID                 byte
}

func verify(ctx *contract.View, q Verify) (_ string, err error) {
	var key []byte
	switch q.Check {
	case "k1":
		err = ctx.VerifySecp256k1(q.Messages[0], q.Signatures[0], q.Keys[0])
	case "r1":
		err = ctx.VerifySecp256r1(q.Messages[0], q.Signatures[0], q.Keys[0])
	case "recover k1":
		key, err = ctx.RecoverSecp256k1(q.Messages[0], q.Signatures[0], q.RecoveryID)
	case "recover r1":
		key, err = ctx.RecoverSecp256r1(q.Messages[0], q.Signatures[0], q.RecoveryID)
	case "ed25519":
		err = ctx.VerifyEd25519(q.Messages[0], q.Signatures[0], q.Keys[0])
	default:
		err = ctx.VerifyEd25519Batch(q.Messages, q.Signatures, q.Keys)
	}
	return hex.EncodeToString(key), err
}
