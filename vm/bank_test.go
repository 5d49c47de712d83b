package vm

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

func send(from, to, amount string) tx.Send {
	return tx.Send{Sender: from, To: to, Amount: coins(amount)}
}

func TestSendHasWasmdsEventsAndData(t *testing.T) {
	c := newChain(t)
	signed := c.sign(draft(200_000, send(alice, stranger(1), "7uatom,5ustake")), c.signer(alice))
	result := c.block(signed).Results[0]
	wantEvents(t, result.Events, `
		coin_spent spender=alice amount=5000ustake
		coin_received receiver=collector amount=5000ustake
		transfer recipient=collector sender=alice amount=5000ustake
		message sender=alice
		tx fee=5000ustake fee_payer=alice
		tx acc_seq=alice/0
		tx signature=SIGNATURE
		message action=/cosmos.bank.v1beta1.MsgSend sender=alice module=bank msg_index=0
		coin_spent spender=alice amount=7uatom,5ustake msg_index=0
		coin_received receiver=them amount=7uatom,5ustake msg_index=0
		transfer recipient=them sender=alice amount=7uatom,5ustake msg_index=0
		message sender=alice msg_index=0`,
		stranger(1), "them", b64(signed.Bytes()[len(signed.Bytes())-64:]), "SIGNATURE")
	equal(t, string(result.Data), string(pb.Marshal(&pb.TxMsgData{MsgResponses: []*pb.Any{{TypeUrl: pb.TypeSend + "Response"}}})))
	equal(t, c.balance(stranger(1)), "7uatom,5ustake")
	equal(t, c.balance(alice), "993uatom,999999999994995ustake,"+hugeAmount+"wei")
	equal(t, c.balance(feeCollector), "5000ustake")
}

func TestAFailedTransactionPaysAndChangesNothingElse(t *testing.T) {
	c := newChain(t)
	result := c.fails("sdk 5", "message index: 1: spendable balance 0uatom is smaller than 1uatom: insufficient funds",
		bob, send(bob, stranger(1), "5ustake"), send(bob, stranger(1), "1uatom"))
	equal(t, len(result.Events), admissionEvents)
	equal(t, len(result.Data), 0)
	equal(t, c.balance(bob), "999999999800000ustake")
	equal(t, c.signer(bob).Sequence, 1)
	wantError(t, c.askAt(0, pb.PathAccount, &pb.QueryAccountRequest{Address: stranger(1)}, nil), "sdk 22", "rpc error: code = NotFound desc = account")
	c.fails("sdk 4", "is not allowed to receive funds", bob, send(bob, feeCollector, "1ustake"))
}

func TestSkippedTransactionsChangeNothing(t *testing.T) {
	c, plain := newChain(t), newChain(t)
	pay := draft(200_000, send(alice, bob, "1ustake"))
	first := c.sign(pay, c.signer(alice))
	late, costly := pay, pay
	late.TimeoutHeight, costly.Fee = 1, coins("2000000000000000ustake")
	newcomer := must(tx.NewKey(bytes.Repeat([]byte{1}, 32)))
	second := tx.Signer{Key: devnet.Key(0), Sequence: 1}
	c.block()
	outcome := c.block(
		c.sign(pay, second), first, first, c.sign(late, second), c.sign(costly, second),
		c.sign(draft(200_000, send(newcomer.Address(devnet.Prefix), bob, "1ustake")), tx.Signer{Key: newcomer}),
		c.sign(draft(200_000, send(alice, bob, "1ustake"), send(bob, alice, "1ustake")), second, tx.Signer{Key: devnet.Key(1), Sequence: 5}),
	)
	wantError(t, outcome.Skipped[0], "sdk 32", "account sequence mismatch, expected 0, got 1: incorrect account sequence")
	equal(t, outcome.Skipped[1], nil)
	wantError(t, outcome.Skipped[2], "sdk 32", "expected 1, got 0")
	wantError(t, outcome.Skipped[3], "sdk 30", "block height: 2, timeout height: 1")
	wantError(t, outcome.Skipped[4], "sdk 5", "cannot pay the fee")
	wantError(t, outcome.Skipped[5], "sdk 9", "does not exist")
	wantError(t, outcome.Skipped[6], "sdk 32", "expected 0, got 5")
	equal(t, len(outcome.Results), 1)
	plain.block()
	equal(t, outcome.StateRoot, plain.block(first).StateRoot)
}

func TestSeveralSigners(t *testing.T) {
	c := newChain(t)
	swap := draft(200_000, send(bob, alice, "9ustake"), send(alice, bob, "2uatom"), send(bob, bob, "50ustake"))
	swap.TimeoutHeight = 1
	result := c.block(c.sign(swap, c.signer(bob), c.signer(alice))).Results[0]
	equal(t, result.Log, "")
	equal(t, c.balance(bob), "2uatom,999999999994991ustake")
	equal(t, c.signer(alice).Sequence+c.signer(bob).Sequence, 2)
	var account pb.BaseAccount
	check(account.UnmarshalVT(ask[pb.QueryAccountResponse](c, pb.PathAccount, &pb.QueryAccountRequest{Address: alice}).Account.Value))
	equal(t, string(account.PubKey.Value[2:]), string(devnet.Key(0).PublicKey()))
}

func TestHugeAmountsNeverWrap(t *testing.T) {
	c := newChain(t)
	c.ok(alice, send(alice, stranger(1), hugeAmount+"wei"))
	c.fails("sdk 5", "0wei is smaller", alice, send(alice, stranger(1), hugeAmount+"wei"))
	equal(t, c.balance(stranger(1)), hugeAmount+"wei")
	ask[pb.QueryAccountResponse](c, pb.PathAccount, &pb.QueryAccountRequest{Address: stranger(1)})

	contract := c.puppet(puppet{}, "")
	coin := fmt.Sprintf(`{"denom":"wei","amount":%q}`, hugeAmount)
	twice := fmt.Sprintf(`{"bank":{"send":{"to_address":%q,"amount":[%s,%s]}}}`, bob, coin, coin)
	c.fails("sdk 10", "more than 256 bits", bob, execute(bob, contract, sending(sub("never", twice))))
}

func TestAFreeChainMovesNoFee(t *testing.T) {
	c := newChain(t, func(c *testChain) { c.config.Genesis.Params.MinGasPrice = "0" })
	result := c.block(c.sign(tx.Tx{Msgs: []tx.Msg{send(bob, alice, "1ustake")}, Gas: 100_000}, c.signer(bob))).Results[0]
	wantEvents(t, result.Events[:1], "\ntx fee= fee_payer=bob")
	equal(t, c.balance(feeCollector), "")
}

func TestARestartGoesOnWhereItStopped(t *testing.T) {
	c := newChain(t)
	contract := c.puppet(puppet{}, "5ustake")
	height, root := c.Height(), c.Root()
	c.engine.CacheDir = t.TempDir() // the Wasm comes from the state
	c.restart()
	equal(t, c.Height(), height)
	equal(t, c.Root(), root)
	c.ok(bob, execute(bob, contract, done))
}

func TestBadGenesis(t *testing.T) {
	c := newChain(t)
	for want, change := range map[string]func(*Genesis){
		"has two balances":   func(g *Genesis) { g.Balances = []Balance{{alice, "1ustake"}, {alice, "1uatom"}} },
		"fit in 256 bits":    func(g *Genesis) { g.Balances = []Balance{{alice, hugeAmount + "wei"}, {bob, hugeAmount + "wei"}} },
		"no denomination":    func(g *Genesis) { g.Balances = []Balance{{alice, "100"}} },
		"wrong prefix":       func(g *Genesis) { g.Prefix = "cosmos" },
		"prefix of":          func(g *Genesis) { g.Prefix = "" },
		"min_gas_price":      func(g *Genesis) { g.Params.MinGasPrice = "0.025ustake" },
		"time is missing":    func(g *Genesis) { g.Time = g.Time.AddDate(-100, 0, 0) },
		"chain id is empty":  func(g *Genesis) { g.ChainID = "" },
		"database holds the": func(g *Genesis) { g.ChainID = "other" },
	} {
		config := c.config
		change(&config.Genesis)
		config.DB = openDB(t, vfs.NewMem(), "")
		if config.Genesis.ChainID == "other" {
			check(must(Open(Config{DB: config.DB, Genesis: c.config.Genesis})).Close())
		}
		if _, err := Open(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
