package submit

import (
	"errors"
	"fmt"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

const codeOutOfGas = 11

// payer signs in one way, with one kind of fee.
type payer struct {
	*network
	account int
	amino   bool
	fee     func(gas uint64) tx.Coins
}

// try simulates msgs without a fee, and then sends them with that much gas less short.
func (p payer) try(short uint64, accounts []int, msgs []tx.Msg) (simulated uint64, _ *client.Result, _ error) {
	p.t.Helper()
	c := p.clients[p.account%validators]
	var signers []tx.Signer
	for _, account := range accounts {
		sequence, err := c.Sequence(p.ctx, devnet.Address(account))
		p.check(err)
		signers = append(signers, tx.Signer{Key: devnet.Key(account), Sequence: sequence, Amino: p.amino})
	}
	t := tx.Tx{Msgs: msgs, Memo: "a memo"}
	simulated, err := c.Simulate(p.ctx, t, signers...)
	p.check(err)
	t.Gas, t.Fee = simulated-short, p.fee(simulated)
	signed, err := t.Sign(devnet.ChainID, signers...)
	p.check(err)
	hash, err := c.Broadcast(p.ctx, signed)
	if err != nil {
		return simulated, nil, err
	}
	result, err := c.Wait(p.ctx, hash)
	return simulated, result, err
}

func (p payer) wantEnough(accounts []int, msgs ...tx.Msg) client.Response {
	p.t.Helper()
	simulated, result, err := p.try(0, accounts, msgs)
	if err != nil || result.GasUsed != simulated {
		p.t.Fatalf("%T, simulated at %d: %v, %+v", msgs[0], simulated, err, result)
	}
	return result.Responses()[0]
}

// exact checks that one unit less than the simulation runs out, and that the simulation itself suffices.
func (p payer) exact(msg tx.Msg) client.Response {
	p.t.Helper()
	var failure *client.Error
	if _, _, err := p.try(1, []int{p.account}, []tx.Msg{msg}); !errors.As(err, &failure) || failure.Code != codeOutOfGas {
		p.t.Fatalf("%T with one unit too little: %v", msg, err)
	}
	return p.wantEnough([]int{p.account}, msg)
}

func (p payer) sendEveryType(wasm []byte) {
	me, partner := devnet.Address(p.account), devnet.Address(p.account+5)
	// An account's first transaction also stores its key.
	p.wantEnough([]int{p.account}, tx.Send{Sender: me, To: me, Amount: stake(1)})
	p.wantEnough([]int{p.account, p.account + 5}, tx.Send{Sender: me, To: partner, Amount: stake(1)}, tx.Send{Sender: partner, To: me, Amount: stake(2)})
	p.exact(tx.Send{Sender: me, To: stranger(byte(p.account)), Amount: stake(1)})

	code := p.exact(tx.StoreCode{Sender: me, Wasm: wasm}).CodeID
	create := tx.Instantiate{
		Sender: me, Admin: me, CodeID: code, Label: "one", Funds: stake(9), Msg: fmt.Appendf(nil, `{"verifier":%q,"beneficiary":%q}`, me, me),
	}
	contract := p.exact(create).Contract
	twin := p.exact(tx.Instantiate2{Instantiate: create, Salt: []byte("salt")}).Contract
	// The contract reads its balance and pays it to the account that also pays the fee.
	p.exact(tx.Execute{Sender: me, Contract: contract, Msg: []byte(`{"release":{"denom":"ustake"}}`), Funds: stake(1)})
	other := p.wantEnough([]int{p.account}, tx.StoreCode{Sender: me, Wasm: testwasm.Read(p.t, "queue")}).CodeID
	p.exact(tx.Migrate{Sender: me, Contract: contract, CodeID: other, Msg: []byte("{}")})
	p.exact(tx.UpdateLabel{Sender: me, Contract: contract, Label: "two"})
	p.exact(tx.UpdateAdmin{Sender: me, Contract: twin, NewAdmin: partner})
	p.exact(tx.ClearAdmin{Sender: me, Contract: contract})
	p.exact(tx.UpdateAccess{Sender: me, CodeID: code, Access: tx.Access{Addresses: []string{partner}}})

	// The fee takes all that the message leaves.
	balance, err := p.clients[p.account%validators].Balance(p.ctx, me, devnet.Denom)
	p.check(err)
	p.fee = func(uint64) tx.Coins { return stake(balance.Amount.Uint64() - 1) }
	p.wantEnough([]int{p.account}, tx.Send{Sender: me, To: partner, Amount: stake(1)})
}

func TestSimulatedGasIsExactlyEnough(t *testing.T) {
	n, wasm := start(t), tx.Compress(testwasm.Read(t, "hackatom"))
	price, err := tx.ParseGasPrice("0.025" + devnet.Denom)
	n.check(err)
	payer{n, 0, false, func(gas uint64) tx.Coins { return tx.Coins{price.Fee(gas)} }}.sendEveryType(wasm)
	n.settle()
	payer{n, 1, true, func(uint64) tx.Coins { return stake(40_000_000_000_001) }}.sendEveryType(wasm)
}
