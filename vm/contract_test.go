package vm

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

func TestLifeOfAnEscrow(t *testing.T) {
	c := newChain(t)
	code := testwasm.Read(t, "hackatom")
	stored := c.ok(alice, tx.StoreCode{Sender: alice, Wasm: tx.Compress(code)})
	wantEvents(t, stored.Events[admissionEvents+1:], fmt.Sprintf("\nstore_code code_checksum=%x code_id=1 msg_index=0", sha256.Sum256(code)))
	equal(t, bytes.Equal(ask[pb.QueryCodeResponse](c, pb.PathCode, &pb.QueryCodeRequest{CodeId: 1}).Data, code), true)

	const contract = "wasm14hj2tavq8fpesdwxxcu44rty3hh90vhujrvcmstl4zr3txmfvw9s0phg4d"
	names := []string{contract, "escrow", stranger(1), "them"}
	wantEvents(t, c.ok(alice, instantiate(1, escrow(stranger(1)), "500ustake")).Events[admissionEvents:], `
		message action=/cosmwasm.wasm.v1.MsgInstantiateContract sender=alice module=wasm msg_index=0
		coin_spent spender=alice amount=500ustake msg_index=0
		coin_received receiver=escrow amount=500ustake msg_index=0
		transfer recipient=escrow sender=alice amount=500ustake msg_index=0
		instantiate _contract_address=escrow code_id=1 msg_index=0
		wasm _contract_address=escrow Let the=hacking begin msg_index=0`, names...)

	release := execute(carol, contract, `{"release":{}}`)
	release.Funds = coins("7ustake")
	failed := c.fails("wasm 5", "", carol, release)
	equal(t, failed.Log, "failed to execute message; message index: 0: Unauthorized: execute wasm contract failed")
	equal(t, c.balance(contract), "500ustake")

	released := c.ok(bob, execute(bob, contract, `{"release":{}}`))
	wantEvents(t, released.Events[admissionEvents+1:], `
		execute _contract_address=escrow msg_index=0
		wasm _contract_address=escrow action=release destination=them msg_index=0
		wasm-hackatom _contract_address=escrow action=release msg_index=0
		coin_spent spender=escrow amount=500ustake msg_index=0
		coin_received receiver=them amount=500ustake msg_index=0
		transfer recipient=them sender=escrow amount=500ustake msg_index=0`, names...)
	equal(t, responseData(released), "\xf0\x0b\xaa")
	equal(t, c.balance(stranger(1)), "500ustake")
	equal(t, c.smart(contract, `{"verifier":{}}`), fmt.Sprintf(`{"verifier":%q}`, bob))
}

func TestIteratorsSeeTheBlockAndTheTransaction(t *testing.T) {
	c := newChain(t)
	queue := c.deploy("queue", "{}", "")
	push := func(value int) tx.Msg { return execute(alice, queue, fmt.Sprintf(`{"enqueue":{"value":%d}}`, value)) }
	pop := execute(bob, queue, `{"dequeue":{}}`)
	c.ok(alice, push(99), push(40))
	outcome := c.block(c.sign(draft(usualGas, pop), c.signer(bob)), c.sign(draft(usualGas, push(15), push(85), push(-10)), c.signer(alice)))
	equal(t, responseData(outcome.Results[0]), `{"value":99}`)
	equal(t, c.smart(queue, `{"reducer":{}}`), `{"counters":[[40,85],[15,125],[85,0],[-10,140]]}`)
	c.smart(queue, `{"open_iterators":{"count":1000}}`)
}

func TestAContractSeesItsPlace(t *testing.T) {
	c := newChain(t)
	contract := c.deploy("cyberpunk", "{}", "")
	skipped := c.sign(draft(usualGas, send(carol, bob, "1ustake")), tx.Signer{Key: c.keys[carol], Sequence: 9})
	mirror := c.sign(draft(usualGas, execute(bob, contract, `{"mirror_env":{}}`)), c.signer(bob))
	outcome := c.block(skipped, c.sign(draft(usualGas, send(alice, bob, "1ustake")), c.signer(alice)), mirror)
	var env struct {
		Block       json.RawMessage
		Transaction *struct{ Index int }
		Contract    struct{ Address string }
	}
	const block = `{"height":3,"time":"1893456003000000000","chain_id":"ditto-dev"}`
	check(json.Unmarshal([]byte(responseData(outcome.Results[1])), &env))
	equal(t, fmt.Sprint(string(env.Block), env.Transaction.Index, env.Contract.Address), fmt.Sprint(block, 1, contract))
	c.restart()
	check(json.Unmarshal([]byte(c.smart(contract, `{"mirror_env":{}}`)), &env))
	equal(t, string(env.Block), block)
	equal(t, env.Transaction, nil)
}

func TestInstantiate2(t *testing.T) {
	c := newChain(t)
	code := puppet{}.wasm()
	checksum, creator := sha256.Sum256(code), must(tx.DecodeAddress(devnet.Prefix, alice))
	salted := tx.Instantiate2{Instantiate: instantiate(c.upload(code), done, "1ustake"), Salt: []byte("salt")}
	predicted := ask[pb.QueryBuildAddressResponse](c, pb.PathBuildAddress,
		&pb.QueryBuildAddressRequest{CodeHash: fmt.Sprintf("%x", checksum), CreatorAddress: alice, Salt: "73616c74"}).Address

	c.ok(bob, send(bob, predicted, "9ustake")) // must not block it
	equal(t, attribute(c.ok(alice, salted), "instantiate", "_contract_address"), predicted)
	equal(t, c.balance(predicted), "10ustake")
	c.fails("wasm 15", "contract address already exists", alice, salted)

	salted.FixMsg = true
	fixed := tx.EncodeAddress(devnet.Prefix, tx.PredictAddress(checksum[:], creator, salted.Salt, salted.Msg))
	equal(t, attribute(c.ok(alice, salted), "instantiate", "_contract_address"), fixed)

	c.fails("wasm 4", "no: instantiate wasm contract failed", alice, instantiate(1, `{"error":"no"}`, ""))
	c.fails("wasm 28", "code id 2: no such code", alice, instantiate(2, done, ""))
	equal(t, c.create(1, done, ""), contractAddress(1, 1)) // neither those nor the failures were counted
}

func TestMigrate(t *testing.T) {
	c := newChain(t)
	contract := c.puppet(puppet{}, "")
	v7, alsoV7, v8 := c.upload(puppet{migrateVersion: "7"}.wasm()), c.upload(puppet{migrateVersion: "7"}.wasm()), c.upload(puppet{migrateVersion: "8"}.wasm())
	migrate := func(sender string, codeID uint64, msg string) tx.Msg {
		return tx.Migrate{Sender: sender, Contract: contract, CodeID: codeID, Msg: []byte(msg)}
	}
	c.fails("sdk 4", "can not migrate: unauthorized", bob, migrate(bob, v7, done))
	c.fails("sdk 18", "unknown code", alice, migrate(alice, 9, done))
	c.fails("wasm 11", "no: migrate wasm contract failed", alice, migrate(alice, v7, `{"error":"no"}`))

	result := c.ok(alice, migrate(alice, v7, `{"ok":{"data":"ZA==","attributes":[{"key":"k","value":"v"}]}}`))
	wantEvents(t, result.Events[admissionEvents+1:], `
		migrate code_id=2 _contract_address=it msg_index=0
		wasm _contract_address=it k=v msg_index=0`, contract, "it")
	equal(t, responseData(result), "d")
	equal(t, c.raw(contract, "last"), fmt.Sprintf(`{"sender":%q,"old_migrate_version":null}`, alice))

	c.ok(alice, migrate(alice, alsoV7, `{"error":"the same version is not called"}`))
	c.ok(alice, migrate(alice, v8, done))
	equal(t, c.raw(contract, "last"), fmt.Sprintf(`{"sender":%q,"old_migrate_version":7}`, alice))

	var history string
	for _, e := range ask[pb.QueryContractHistoryResponse](c, pb.PathContractHistory, &pb.QueryContractHistoryRequest{Address: contract}).Entries {
		listed := ask[pb.QueryContractsByCodeResponse](c, pb.PathContractsByCode, &pb.QueryContractsByCodeRequest{CodeId: e.CodeId}).Contracts
		history += fmt.Sprintf("%d:%d@%d,%d ", e.Operation, e.CodeId, e.Updated.BlockHeight, len(listed))
	}
	equal(t, history, "1:1@2,0 2:2@9,0 2:3@10,0 2:4@11,1 ")
}

func TestAdminAndLabel(t *testing.T) {
	c := newChain(t)
	contract := c.puppet(puppet{}, "")
	c.fails("sdk 4", "can not modify contract", bob, tx.UpdateAdmin{Sender: bob, Contract: contract, NewAdmin: carol})
	c.fails("sdk 18", "unknown contract", bob, tx.ClearAdmin{Sender: bob, Contract: contractAddress(9, 9)})
	result := c.ok(alice, tx.UpdateLabel{Sender: alice, Contract: contract, Label: "new"}, tx.UpdateAdmin{Sender: alice, Contract: contract, NewAdmin: bob})
	wantEvents(t, result.Events[admissionEvents:], `
		message action=/cosmwasm.wasm.v1.MsgUpdateContractLabel sender=alice module=wasm msg_index=0
		update_contract_label _contract_address=it new_label=new msg_index=0
		message action=/cosmwasm.wasm.v1.MsgUpdateAdmin sender=alice module=wasm msg_index=1
		update_contract_admin _contract_address=it new_admin_address=bob msg_index=1`, contract, "it")
	info := c.info(contract)
	equal(t, info.Creator+info.Admin+info.Label, alice+bob+"new")
	c.ok(bob, tx.ClearAdmin{Sender: bob, Contract: contract})
	equal(t, c.info(contract).Admin, "")
	c.fails("sdk 4", "can not migrate", bob, tx.Migrate{Sender: bob, Contract: contract, CodeID: 1, Msg: []byte(done)})
}

func TestInstantiatePermission(t *testing.T) {
	c := newChain(t)
	contract := c.puppet(puppet{}, "")
	c.ok(bob, tx.StoreCode{Sender: bob, Wasm: puppet{}.wasm(), Access: &tx.Access{}})
	c.fails("sdk 4", "can not instantiate", alice, instantiate(2, done, ""))
	c.fails("sdk 4", "to use new code", alice, tx.Migrate{Sender: alice, Contract: contract, CodeID: 2, Msg: []byte(done)})
	c.fails("sdk 4", "can not modify code access config", alice, tx.UpdateAccess{Sender: alice, CodeID: 2, Access: tx.Access{Everybody: true}})
	result := c.ok(bob, tx.UpdateAccess{Sender: bob, CodeID: 2, Access: tx.Access{Addresses: []string{bob, alice}}})
	wantEvents(t, result.Events[admissionEvents+1:], "\nupdate_code_access_config code_permission=AnyOfAddresses code_id=2 authorized_addresses=bob,alice msg_index=0")
	c.create(2, done, "")
	c.fails("sdk 4", "can not instantiate", carol, tx.Instantiate{Sender: carol, CodeID: 2, Label: "l", Msg: []byte(done)})
}

func TestRefusedUploads(t *testing.T) {
	c := newChain(t)
	packed := gzipped(puppet{}.wasm())
	for want, code := range map[string][]byte{
		"static Wasm validation": []byte("not wasm"),
		`capability "neutron"`:   puppet{export: "requires_neutron"}.wasm(),
		"cut short":              packed[:len(packed)-1],
		"damaged":                append(bytes.Clone(packed[:len(packed)-5]), 0xff, 0, 0, 0, 0),
		"code size limit":        gzipped(make([]byte, wasm.MaxCodeBytes+1)),
	} {
		c.fails("wasm 2", want, alice, tx.StoreCode{Sender: alice, Wasm: code})
		if err := CheckCode(code); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("CheckCode gives %v, want %q", err, want)
		}
	}
	equal(t, CheckCode(packed), nil)
	equal(t, CheckCode(testwasm.Read(t, "ibc_reflect")), nil)
	equal(t, c.upload(packed), 1)
}

func TestOnlyUploadsThatCanPayAreCompiledAhead(t *testing.T) {
	ownCache := func(c *testChain) { c.engine.CacheDir = t.TempDir() }
	compiled := func(c *testChain) (names []string) {
		for _, entry := range must(os.ReadDir(c.engine.CacheDir)) {
			names = append(names, entry.Name())
		}
		return names
	}
	reference, c := newChain(t, ownCache), newChain(t, ownCache)
	reference.puppet(puppet{}, "")
	upload := func(p puppet) tx.Tx { return draft(usualGas, tx.StoreCode{Sender: bob, Wasm: p.wasm()}) }
	costly, starved := upload(puppet{migrateVersion: "1"}), upload(puppet{migrateVersion: "2"})
	costly.Fee, starved.Gas = coins("9"+devnet.Funds), 28_500
	for _, t := range []tx.Tx{costly, starved, upload(puppet{})} {
		c.Prepare(c.sign(t, c.signer(bob)))
	}
	testwait.Until(t, "the last upload to compile", func() bool { return slices.Contains(compiled(c), compiled(reference)[0]) })
	equal(t, len(compiled(c)), 1)
}
