package vm

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

const (
	feeCollector = "wasm17xpfvakm2amg962yls6f84z3kell8c5l69j4zk"
	// hugeAmount is 2^255, which alice holds of "wei".
	hugeAmount = "57896044618658097711785492504343953926634992332820282019728792003956564819968"
	usualGas   = 8_000_000
)

var (
	alice, bob, carol = devnet.Address(0), devnet.Address(1), devnet.Address(2)
	genesisTime       = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	// cacheDir lets the tests compile each contract once.
	cacheDir string
)

func TestMain(m *testing.M) {
	cacheDir = must(os.MkdirTemp("", "ditto-vm-test"))
	defer os.RemoveAll(cacheDir)
	m.Run()
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("\n got %v\nwant %v", got, want)
	}
}

func coins(text string) tx.Coins { return must(tx.ParseCoins(text)) }

// stranger returns an address that has no account and no key.
func stranger(n int) string { return tx.EncodeAddress(devnet.Prefix, fmt.Appendf(nil, "%20d", n)) }

func contractAddress(codeID, n uint64) string {
	return tx.EncodeAddress(devnet.Prefix, tx.ContractAddress(codeID, n))
}

func gzipped(plain []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write(plain))
	check(w.Close())
	return packed.Bytes()
}

type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {}

func openDB(t testing.TB, fs vfs.FS, dir string) *pebble.DB {
	options := &pebble.Options{FS: fs, Logger: quiet{pebble.DefaultLogger}}
	if dir != "" {
		options.MemTableSize, options.CacheSize, options.Levels[0].FilterPolicy = 32<<20, 112<<20, bloom.FilterPolicy(10)
	}
	db := must(pebble.Open(dir, options))
	t.Cleanup(func() { check(db.Close()) })
	return db
}

// testChain drives a VM as a node does, with the development accounts.
type testChain struct {
	*VM
	t      testing.TB
	config Config
	engine wasm.Config
	rules  *Rules
	epoch  *chain.Epoch // of the next block
	keys   map[string]*tx.Key
}

func newChain(t testing.TB, changes ...func(*testChain)) *testChain {
	c := &testChain{t: t, engine: wasm.Config{CacheDir: cacheDir}, keys: map[string]*tx.Key{}}
	c.config = Config{Workers: 1, Genesis: Genesis{ChainID: devnet.ChainID, Prefix: devnet.Prefix, Denom: devnet.Denom, Time: genesisTime, Params: chain.DefaultParams()}}
	c.config.Genesis.Epoch = &chain.Epoch{Rules: rules.Newest}
	for i := range devnet.Accounts {
		c.fund(devnet.Key(i))
	}
	c.config.Genesis.Balances[0].Coins += ",1000uatom," + hugeAmount + "wei"
	for _, change := range changes {
		change(c)
	}
	if c.config.DB == nil {
		c.config.DB = openDB(t, vfs.NewMem(), "")
	}
	c.enter(*cmp.Or(c.config.Genesis.Epoch, new(chain.Epoch)))
	c.VM = must(open(c.config, c.engine))
	t.Cleanup(func() { check(c.Close()) })
	return c
}

// firstRules opens the chain as the first release did.
func firstRules(c *testChain) { c.config.Genesis.Epoch = nil }

// governed gives the chain the newest rules, an authority, and validators with these payout addresses.
func governed(authority string, payouts ...string) func(*testChain) {
	return func(c *testChain) { c.config.Genesis.Epoch = new(newestTerms(authority, payouts...)) }
}

func newestTerms(authority string, payouts ...string) chain.Epoch {
	epoch := chain.Epoch{Rules: rules.Newest, Authority: authority}
	for _, payout := range payouts {
		epoch.Validators = append(epoch.Validators, chain.Validator{Payout: payout})
	}
	return epoch
}

func (c *testChain) enter(epoch chain.Epoch) {
	epoch.Params = c.config.Genesis.Params
	c.epoch, c.rules = &epoch, must(NewEpochRules(devnet.ChainID, devnet.Prefix, devnet.Denom, &epoch))
}

func (c *testChain) fund(key *tx.Key) {
	address := key.Address(devnet.Prefix)
	c.keys[address] = key
	c.config.Genesis.Balances = append(c.config.Genesis.Balances, Balance{address, devnet.Funds})
}

func (c *testChain) restart() {
	check(c.Close())
	c.VM = must(open(c.config, c.engine))
}

func (c *testChain) signer(address string) tx.Signer {
	key := c.keys[address]
	return tx.Signer{Key: key, Sequence: must(c.Account(tx.AccountAddress(key.PublicKey()))).Sequence}
}

// draft pays the least fee for its gas.
func draft(gas uint64, msgs ...tx.Msg) tx.Tx {
	return tx.Tx{Msgs: msgs, Gas: gas, Fee: tx.Coins{tx.NewCoin((gas+39)/40, devnet.Denom)}}
}

func (c *testChain) sign(t tx.Tx, signers ...tx.Signer) *Tx {
	return must(c.rules.Decode(must(t.Sign(devnet.ChainID, signers...))))
}

// block executes and commits the next block, a second after the last.
func (c *testChain) block(txs ...*Tx) Outcome {
	batch, height := c.config.DB.NewBatch(), c.Height()+1
	defer batch.Close()
	outcome := must(c.Execute(batch, Block{height, genesisTime.Add(time.Duration(height) * time.Second), txs, c.epoch}))
	check(batch.Commit(pebble.NoSync))
	c.Committed()
	return outcome
}

func (c *testChain) runWith(gas uint64, sender string, msgs ...tx.Msg) chain.TxResult {
	outcome := c.block(c.sign(draft(gas, msgs...), c.signer(sender)))
	check(outcome.Skipped[0])
	return outcome.Results[0]
}

// ok runs a transaction that must succeed.
func (c *testChain) ok(sender string, msgs ...tx.Msg) chain.TxResult {
	c.t.Helper()
	result := c.runWith(usualGas, sender, msgs...)
	if result.Code != 0 {
		c.t.Fatalf("%s %d: %s", result.Codespace, result.Code, result.Log)
	}
	return result
}

// fails runs a transaction that must fail with a code such as "wasm 5", and with text in its log.
func (c *testChain) fails(code, text, sender string, msgs ...tx.Msg) chain.TxResult {
	c.t.Helper()
	result := c.runWith(usualGas, sender, msgs...)
	wantError(c.t, &chain.Error{Codespace: result.Codespace, Code: result.Code, Log: result.Log}, code, text)
	return result
}

func wantError(t testing.TB, err error, code, text string) {
	t.Helper()
	if e, ok := errors.AsType[*chain.Error](err); !ok || fmt.Sprint(e.Codespace, " ", e.Code) != code || !strings.Contains(e.Log, text) {
		t.Errorf("got %#v, want %s with %q", err, code, text)
	}
}

func (c *testChain) upload(code []byte) uint64 {
	c.t.Helper()
	return must(strconv.ParseUint(attribute(c.ok(alice, tx.StoreCode{Sender: alice, Wasm: code}), "store_code", "code_id"), 10, 64))
}

// create instantiates a code, with alice as creator and admin.
func (c *testChain) create(codeID uint64, msg, funds string) string {
	c.t.Helper()
	return attribute(c.ok(alice, instantiate(codeID, msg, funds)), "instantiate", "_contract_address")
}

func (c *testChain) deploy(name, msg, funds string) string {
	c.t.Helper()
	return c.create(c.upload(testwasm.Read(c.t, name)), msg, funds)
}

func instantiate(codeID uint64, msg, funds string) tx.Instantiate {
	return tx.Instantiate{Sender: alice, Admin: alice, CodeID: codeID, Label: "label", Msg: []byte(msg), Funds: coins(funds)}
}

func execute(sender, contract, msg string) tx.Execute {
	return tx.Execute{Sender: sender, Contract: contract, Msg: []byte(msg)}
}

func escrow(beneficiary string) string {
	return fmt.Sprintf(`{"verifier":%q,"beneficiary":%q}`, bob, beneficiary)
}

func (c *testChain) askAt(height uint64, path string, request, response pb.Message) error {
	value, _, err := c.Query(context.Background(), path, pb.Marshal(request), height)
	if err != nil {
		return err
	}
	return response.UnmarshalVT(value)
}

func ask[R any, P interface {
	*R
	pb.Message
}](c *testChain, path string, request pb.Message) P {
	c.t.Helper()
	response := P(new(R))
	if err := c.askAt(0, path, request, response); err != nil {
		c.t.Fatal(err)
	}
	return response
}

func (c *testChain) smart(contract, msg string) string {
	c.t.Helper()
	return string(ask[pb.QuerySmartContractStateResponse](c, pb.PathSmartContractState, &pb.QuerySmartContractStateRequest{Address: contract, QueryData: []byte(msg)}).Data)
}

func (c *testChain) raw(contract, key string) string {
	return string(ask[pb.QueryRawContractStateResponse](c, pb.PathRawContractState, &pb.QueryRawContractStateRequest{Address: contract, QueryData: []byte(key)}).Data)
}

func (c *testChain) info(contract string) *pb.ContractInfo {
	return ask[pb.QueryContractInfoResponse](c, pb.PathContractInfo, &pb.QueryContractInfoRequest{Address: contract}).ContractInfo
}

func (c *testChain) balance(address string) string {
	return coinList(ask[pb.QueryAllBalancesResponse](c, pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: address}).Balances)
}

func coinList(list []*pb.Coin) string {
	var parts []string
	for _, coin := range list {
		parts = append(parts, coin.Amount+coin.Denom)
	}
	return strings.Join(parts, ",")
}

func attribute(result chain.TxResult, eventType, key string) string {
	for _, event := range result.Events {
		if i := slices.IndexFunc(event.Attributes, func(a chain.Attribute) bool { return a.Key == key }); i >= 0 && event.Type == eventType {
			return event.Attributes[i].Value
		}
	}
	return ""
}

// admissionEvents is how many events a transaction with a fee and one signer starts with.
const admissionEvents = 7

// wantEvents compares events with lines such as "transfer sender=alice". Names gives pairs of a text and
// what to call it.
func wantEvents(t testing.TB, events []chain.Event, want string, names ...string) {
	t.Helper()
	var got strings.Builder
	for _, event := range events {
		got.WriteString("\n" + event.Type)
		for _, a := range event.Attributes {
			got.WriteString(" " + a.Key + "=" + a.Value)
		}
	}
	names = append(names, alice, "alice", bob, "bob", feeCollector, "collector")
	equal(t, strings.NewReplacer(names...).Replace(got.String()), strings.ReplaceAll(want, "\t", ""))
}

// responseData returns the data of a transaction's only execute or migrate.
func responseData(result chain.TxResult) string {
	var (
		all      pb.TxMsgData
		response pb.MsgExecuteContractResponse
	)
	check(all.UnmarshalVT(result.Data))
	check(response.UnmarshalVT(all.MsgResponses[0].Value))
	return string(response.Data)
}
