package load

import (
	"context"
	"fmt"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
)

// kind says what a workload's transactions move.
type kind int

const (
	movesCoins kind = iota
	movesTokens
	movesNothing
)

const (
	tokenSource = "contracts/token"
	// hashJob has the cyberpunk contract compute an Argon2 hash, and touches no storage.
	hashJob = `{"argon2":{"mem_cost":64,"time_cost":2}}`
)

type workload struct {
	kind     kind
	code     []byte
	contract string
}

func newWorkload(ctx context.Context, c Config) (w workload, err error) {
	switch c.Workload {
	case "send":
	case "cw20":
		w = workload{kind: movesTokens, code: c.CW20}
	case "token":
		w.kind = movesTokens
		if w.code, err = gobuild.Build(ctx, tokenSource); err != nil {
			err = fmt.Errorf("this workload builds %s, so run it at the repository's root: %w", tokenSource, err)
		}
	case "compute":
		w.kind = movesNothing
		if w.code, err = testwasm.Load("cyberpunk"); err != nil {
			err = fmt.Errorf("this workload takes its contract from a Go module, so run it within the repository: %w", err)
		}
	default:
		err = fmt.Errorf("unknown --workload %q: use send, cw20, token or compute", c.Workload)
	}
	return w, err
}

// deploy creates the workload's contract, if it has one. A token's whole supply goes to the funder.
func (w *workload) deploy(ctx context.Context, f *funder) error {
	if w.code == nil {
		return nil
	}
	var stored pb.MsgStoreCodeResponse
	if err := f.do(ctx, tx.StoreCode{Sender: f.address, Wasm: tx.Compress(w.code)}, &stored); err != nil {
		return err
	}
	msg := []byte("{}")
	if w.kind == movesTokens {
		msg = fmt.Appendf(nil, `{"name":"Load","symbol":"LOAD","decimals":0,"initial_balances":[{"address":%q,"amount":"%d"}]}`, f.address, uint64(budget))
	}
	var created pb.MsgInstantiateContractResponse
	err := f.do(ctx, tx.Instantiate{Sender: f.address, CodeID: stored.CodeId, Label: "load", Msg: msg}, &created)
	w.contract = created.Address
	return err
}

func sendCoins(from, to string, amount uint64) tx.Msg {
	return tx.Send{Sender: from, To: to, Amount: tx.Coins{tx.NewCoin(amount, devnet.Denom)}}
}

func (w *workload) message(from, to string, amount uint64) tx.Msg {
	switch w.kind {
	case movesTokens:
		return tx.Execute{Sender: from, Contract: w.contract, Msg: fmt.Appendf(nil, `{"transfer":{"recipient":%q,"amount":"%d"}}`, to, amount)}
	case movesNothing:
		return tx.Execute{Sender: from, Contract: w.contract, Msg: []byte(hashJob)}
	}
	return sendCoins(from, to, amount)
}
