package vm

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/all"
)

func (c *testChain) tryBlock(epoch *chain.Epoch, txs ...*Tx) error {
	batch := c.config.DB.NewBatch()
	defer batch.Close()
	_, err := c.Execute(batch, Block{c.Height() + 1, genesisTime.Add(time.Hour), txs, epoch})
	return err
}

func TestAChainMovesUpAndNeverBack(t *testing.T) {
	c := newChain(t, firstRules)
	contract := c.puppet(puppet{}, "9ustake")
	shout := execute(alice, contract, sending(sub("never", sendMsg(strings.ToUpper(stranger(1)), "1", "ustake"))))
	c.fails("sdk 7", "lower case", alice, shout)
	sealedEarlier, last := c.sign(draft(usualGas, shout), c.signer(alice)), c.Height()

	c.enter(newestTerms(alice))
	pin := tx.PinCodes{Sender: alice, CodeIDs: []uint64{1}}
	if c.tryBlock(nil, c.sign(draft(usualGas, pin), c.signer(alice))) == nil {
		t.Error("a transaction ran under rules older than its own")
	}
	equal(t, c.block(sealedEarlier).Results[0].Log, "")
	equal(t, c.balance(stranger(1)), "1ustake")

	c.restart()
	simulation := &pb.SimulateRequest{TxBytes: draft(0, pin).Unsigned()}
	check(c.askAt(0, pb.PathSimulate, simulation, new(pb.SimulateResponse)))
	wantError(t, c.askAt(last, pb.PathSimulate, simulation, new(pb.SimulateResponse)), "sdk 6", "has no message")
	capitals := &pb.QueryAccountRequest{Address: strings.ToUpper(bob)}
	check(c.askAt(last+1, pb.PathAccount, capitals, new(pb.QueryAccountResponse)))
	wantError(t, c.askAt(last, pb.PathAccount, capitals, new(pb.QueryAccountResponse)), "sdk 18", "lower case")

	for text, epoch := range map[string]*chain.Epoch{
		"cannot go back":    nil,
		"install a release": {Rules: rules.Newest + 1},
		"newer version":     {Authority: alice},
		"authority: ":       new(newestTerms("wasm1")),
		"of a module":       new(newestTerms("", feeCollector)),
	} {
		if err := c.tryBlock(epoch); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
	_, err := NewEpochRules(devnet.ChainID, devnet.Prefix, devnet.Denom, &chain.Epoch{Rules: rules.Newest + 1})
	equal(t, err, error(rules.UnknownError{Version: rules.Newest + 1}))
	c.ok(alice, pin)
}

func TestAMigrationTakesBoundedStepsAndSurvivesACrash(t *testing.T) {
	const accounts = 2*module.MigrationStepKeys + 100
	visits := 0
	table := module.NewTable(append(slices.Clone(all.Table.Modules), module.Module{Migrations: []module.Migration{{
		Name: "count up", Since: rules.TermsInState, Prefix: string(schema.Accounts),
		Rewrite: func(c *module.Context, key, value []byte) {
			account := must(schema.DecodeAccount(value))
			account.Sequence++
			c.Store.Set(key, account.Encode())
			visits++
		},
	}}})...)
	run := func(crash bool) (roots []chain.Hash) {
		c := newChain(t, firstRules, func(c *testChain) {
			for i := devnet.Accounts; i < accounts; i++ {
				c.config.Genesis.Balances = append(c.config.Genesis.Balances, Balance{stranger(i), "1ustake"})
			}
		})
		c.runtime.Table = table
		for height, want := range []int{0, module.MigrationStepKeys, module.MigrationStepKeys, 100, 0} {
			if height == 1 {
				c.enter(newestTerms(""))
			}
			if crash { // after a block has run, and before it is stored
				check(c.tryBlock(c.epoch))
				c.restart()
				c.runtime.Table = table
			}
			visits = 0
			roots = append(roots, c.block().StateRoot)
			equal(t, visits, want)
		}
		state := c.contents()
		for key, value := range state {
			if key[0] == schema.Accounts {
				equal(t, must(schema.DecodeAccount([]byte(value))).Sequence, 1)
			}
		}
		wantOwned(t, state) // so its progress is gone
		return roots
	}
	equal(t, fmt.Sprint(run(true)), fmt.Sprint(run(false)))
}

func TestFeesReachTheValidators(t *testing.T) {
	c := newChain(t, firstRules)
	pay := func() { c.runWith(4_000_040, alice, send(alice, bob, "1ustake")) } // a fee of 100,001
	want := func(text string) {
		t.Helper()
		equal(t, fmt.Sprintf("%s %s %s", c.balance(stranger(1)), c.balance(stranger(2)), c.balance(feeCollector)), text)
	}
	pay()
	c.enter(newestTerms("", stranger(1), "", strings.ToUpper(stranger(2))))
	for c.Height() < 59 {
		c.block()
	}
	want("  100001ustake")
	pay() // the first block of a minute
	want("50000ustake 50000ustake 100002ustake")
	c.enter(newestTerms("", stranger(2)))
	pay() // those who leave are paid at once
	want("100001ustake 100001ustake 100001ustake")
	c.enter(newestTerms(""))
	pay()
	for c.Height() < 121 {
		c.block()
	}
	want("100001ustake 200002ustake 100001ustake")
}

func TestCapitalsAreStoredInLowerCase(t *testing.T) {
	up := strings.ToUpper
	c := newChain(t, func(c *testChain) { c.config.Genesis.Balances[1].Address = up(bob) })
	c.ok(alice, tx.StoreCode{Sender: up(alice), Wasm: puppet{}.wasm(), Access: &tx.Access{Addresses: []string{up(alice)}}}, send(alice, up(bob), "1uatom"))
	contract := attribute(c.ok(alice, tx.Instantiate{Sender: up(alice), Admin: up(bob), CodeID: 1, Label: "l", Msg: []byte(done)}), "instantiate", "_contract_address")
	equal(t, c.info(up(contract)).Creator+c.info(contract).Admin, alice+bob)
	result := c.ok(bob, tx.UpdateAdmin{Sender: bob, Contract: up(contract), NewAdmin: up(carol)})
	equal(t, attribute(result, "update_contract_admin", "_contract_address")+c.info(contract).Admin, contract+carol)
	equal(t, c.askChain(contract, `{"bank":{"balance":{"address":%q,"denom":"uatom"}}}`, up(bob)), `{"amount":{"denom":"uatom","amount":"1"}}`)
	c.fails("sdk 4", "not allowed to receive", alice, send(alice, up(feeCollector), "1ustake"))
}

func TestTheTermsDeclareCapabilities(t *testing.T) {
	c := newChain(t)
	upload := tx.StoreCode{Sender: alice, Wasm: puppet{export: "requires_neutron"}.wasm()}
	c.fails("wasm 2", `add it to "capabilities" in the terms`, alice, upload)
	equal(t, CheckCode(upload.Wasm, "neutron"), nil)

	c.enter(chain.Epoch{Rules: rules.Newest, Capabilities: []string{"osmosis", "neutron"}})
	id := c.upload(upload.Wasm)
	c.restart()
	check(c.askAt(0, pb.PathSimulate, &pb.SimulateRequest{TxBytes: draft(0, upload).Unsigned()}, new(pb.SimulateResponse)))

	c.enter(newestTerms(""))
	c.fails("wasm 2", `"neutron"`, alice, upload)
	c.create(id, done, "")

	for text, names := range map[string][]string{
		"may be 64": make([]string, 65), "must be 1 to 64": {"a,b"}, `write "neutron"`: {"requires_neutron"}, "twice": {"a", "b", "a"},
	} {
		if err := c.tryBlock(&chain.Epoch{Rules: rules.Newest, Capabilities: names}); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
	if err := c.tryBlock(&chain.Epoch{Capabilities: []string{"a"}}); err == nil || !strings.Contains(err.Error(), "newer version") {
		t.Errorf("got %v under the first rules", err)
	}
}
