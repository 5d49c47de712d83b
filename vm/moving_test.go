package vm

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/testing/testexport"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module/all"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

var (
	heir       = devnet.Address(5)
	tinyExport = testexport.Sample(wasmtest.Contract("local.get 2").Bytes())
)

type memoryDisk struct{ bytes.Buffer }

func (d *memoryDisk) ReadAt(p []byte, at int64) (int, error) {
	return bytes.NewReader(d.Bytes()).ReadAt(p, at)
}

// converted is what an import yields.
type converted struct {
	Origin
	state  []byte
	report string
}

func convert(export, heir string, leftCodes ...uint64) (c converted, err error) {
	opened, err := OpenExport(context.Background(), strings.NewReader(export), new(memoryDisk))
	if err != nil {
		return c, err
	}
	scratch := must(pebble.Open("", &pebble.Options{FS: vfs.NewMem(), Logger: quiet{pebble.DefaultLogger}}))
	var state bytes.Buffer
	report, err := opened.Convert(Conversion{
		Genesis: Genesis{Prefix: opened.Prefix, Denom: opened.Denom, Epoch: &chain.Epoch{Rules: rules.Newest}},
		Heir:    heir, LeftCodes: leftCodes, Scratch: scratch, Progress: func(string, int64, int64) {},
	}, &state)
	check(scratch.Close())
	return converted{opened.Origin, state.Bytes(), strings.Join(report, "\n")}, err
}

// begin makes a chain start from the state.
func (from converted) begin(c *testChain) {
	g := &c.config.Genesis
	g.Prefix, g.Denom, g.Balances, g.Imported = from.Prefix, from.Denom, nil, &Imported{
		Height: from.InitialHeight - 1, Hash: sha256.Sum256(from.state),
		Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(from.state)), nil },
	}
}

func (c *testChain) export(origin Origin) string {
	var out strings.Builder
	check(c.Export(context.Background(), c.Height(), origin, &out))
	return out.String()
}

// wantMovable exports a chain and imports it again, and returns the chain that results.
func wantMovable(t testing.TB, c *testChain) *testChain {
	t.Helper()
	first := c.export(Origin{ChainIDs: []string{"older", "old"}})
	from, err := convert(first, "")
	if err != nil {
		t.Fatal(err)
	}
	moved := newChain(t, from.begin)
	if second := moved.export(from.Origin); first != second {
		t.Fatalf("the second export differs:\n%.5000s\n%.5000s", first, second)
	}
	return moved
}

// wantAllMoved finds the keys that a module's Export or Import forgets.
func wantAllMoved(t *testing.T, before, after map[string]string) {
	t.Helper()
	for _, m := range all.Table.Modules {
		if m.Name == "wasm" {
			continue // which codes are warm does not move, and messages lose their spaces
		}
		mayExpire := m.Name == "authz" || m.Name == "feegrant"
		for _, keys := range []map[string]string{before, after} {
			for key := range keys {
				value, moved := after[key]
				owned := slices.ContainsFunc(m.Keys, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
				if old, existed := before[key]; owned && (moved || !mayExpire) && (value != old || moved != existed) {
					t.Errorf("the key %q of %s was %q, and is %q after a move", key, m.Name, old, value)
				}
			}
		}
	}
}

func TestAnImportAccountsForEveryCoin(t *testing.T) {
	from := must(convert(tinyExport, heir))
	c := newChain(t, from.begin)
	// The validator was slashed by a tenth after a token had earned 0.3, and one has earned 0.1 since.
	for address, want := range map[string]string{
		alice:                       fmt.Sprint("5ibc/AB,", 1_000_000_000+599+25, "ustake"), // 666.5 shares, and a deposit
		bob:                         fmt.Sprint(900_000_000+42+193, "ustake"),               // unbonding, and alice's 666.5×0.2 + 599.85×0.1
		carol:                       fmt.Sprint(300+10+130, "ustake"),                       // 333.5 shares, commission, and 333.5×0.3 + 300.15×0.1
		heir:                        fmt.Sprint(1+67+500+9, "ustake"),
		feeCollector:                "6ustake",
		testexport.Contract:         "3uatom",
		testexport.Named("edwards"): "11ustake",
	} {
		equal(t, c.balance(address), want)
	}
	held, supply := holdings(c.contents())
	if total := supply[devnet.Denom]; !maps.Equal(held, supply) || total.Dec() != "2000001893" {
		t.Errorf("the balances add up to %v, and the supplies are %v", held, supply)
	}
	names := strings.NewReplacer(alice, "alice", bob, "bob", carol, "carol", testexport.Contract, "queue", testexport.Named("edwards"), "edwards")
	equal(t, names.Replace(from.report), `accounts (12): moved
balances (12): moved
denoms (3): moved
descriptions of denoms (1): moved
codes (1): moved
entries in contracts' storage (2): moved
contracts (1): moved
authz grants (1): moved
fee grants (1): moved
denoms of the token factory (2): moved
vesting accounts (1), with 900000000ustake: unlocked; the sum is what they were first granted: bob
denoms of IBC vouchers (1), with 5ibc/AB: kept by their holders, who cannot send them home
bans on sending (1): lifted: uatom
contracts administered by accounts of the module gov (1): passed to the heir: queue
authz grants for /cosmos.gov.v1.MsgVote (1): left behind: alice to bob
authz grants of the type /cosmos.staking.v1beta1.StakeAuthorization (1): left behind: bob to alice
fee grants that Ditto refuses: the @type "/other.v1.Allowance" is unknown (1): left behind: bob to carol
fees for a new denom that are not in the fee denom (1), with 1uatom: no longer charged
denoms of whose hooks the export does not tell (1): left without one; their admins must set any again
denoms administered by accounts of the module gov (1): passed to the heir: factory/bob/iron
validators (1): left behind; the genesis names the new ones
delegations (2), with 899ustake: returned to their delegators
unbonding delegations (2), with 42ustake: returned to their delegators
validators' commissions (1), with 10ustake: paid to their withdraw addresses
staking rewards (2), with 323ustake: paid to their withdraw addresses
governance proposals (1): left behind
governance deposits (1), with 25ustake: returned to their depositors
IBC channels (1): left behind, with their packets in flight: channel-0
remainders of stake (1), with 1ustake: passed to the heir
the community pool, with the remainders of rewards (1), with 67ustake: passed to the heir
interchain accounts (1), with 9ustake: passed to the heir
IBC escrows of channel-0 (1), with 500ustake: passed to the heir
accounts with a key of the type cosmos.crypto.ed25519.PubKey (1), with 11ustake: kept, though their owners cannot sign here: edwards
fees not yet shared out (1), with 6ustake: kept by the fee collector, which pays those in the fee denom to the new validators
other modules (2): left behind: mint, oracle`)

	orphaned := must(convert(tinyExport, ""))
	c = newChain(t, orphaned.begin)
	equal(t, c.balance(testexport.Named("distribution"))+" "+c.info(testexport.Contract).Admin, "67ustake "+testexport.Named("gov"))
	equal(t, strings.Count(orphaned.report, "left where nobody can spend them"), 4)
	wantMovable(t, c)
}

func TestAnImportedChainGoesOn(t *testing.T) {
	queue := testexport.Contract
	c := newChain(t, must(convert(testexport.Sample(testwasm.Read(t, "queue")), heir)).begin, func(c *testChain) {
		c.config.Genesis.Balances = []Balance{{heir, "1000000ustake"}}
	})
	equal(t, fmt.Sprint(c.Height()+1, c.signer(alice).Sequence, " ", c.balance(heir)), fmt.Sprint(testexport.Height, 7, " 1000577ustake"))
	equal(t, c.smart(queue, `{"sum":{}}`), `{"sum":21}`)
	info := c.info(queue)
	equal(t, fmt.Sprintln(info.CodeId, info.Creator, info.Admin, info.Label, info.Created.BlockHeight, info.Created.TxIndex), fmt.Sprintln(3, bob, heir, "a queue", 40, 2))
	history := ask[pb.QueryContractHistoryResponse](c, pb.PathContractHistory, &pb.QueryContractHistoryRequest{Address: queue}).Entries
	equal(t, fmt.Sprintf("%d %s", len(history), history[1].Msg), `2 {"to":[1,2]}`)
	equal(t, fmt.Sprint(ask[pb.QueryPinnedCodesResponse](c, pb.PathPinnedCodes, new(pb.QueryPinnedCodesRequest)).CodeIds), "[3]")
	equal(t, fmt.Sprint(ask[pb.QueryContractsByCodeResponse](c, pb.PathContractsByCode, &pb.QueryContractsByCodeRequest{CodeId: 3}).Contracts), "["+queue+"]")

	c.ok(bob, execute(bob, queue, `{"enqueue":{"value":21}}`))
	c.restart()
	equal(t, c.smart(queue, `{"sum":{}}`), `{"sum":42}`)
	var old pb.QuerySmartContractStateResponse
	check(c.askAt(testexport.Height-1, pb.PathSmartContractState, &pb.QuerySmartContractStateRequest{Address: queue, QueryData: []byte(`{"sum":{}}`)}, &old))
	equal(t, string(old.Data), `{"sum":21}`)

	c.ok(bob, tx.Exec{Sender: bob, Msgs: []tx.Msg{tx.Send{Sender: alice, To: carol, Amount: coins("500ustake")}}})
	sponsored := draft(usualGas, tx.Send{Sender: carol, To: stranger(1), Amount: coins("940ustake")})
	sponsored.FeeGranter = alice
	equal(t, c.block(c.sign(sponsored, c.signer(carol))).Results[0].Log, "")
	c.fails("sdk 4", "can not create code", bob, tx.StoreCode{Sender: bob, Wasm: testwasm.Read(t, "queue")})
	mirror := c.deploy("cyberpunk", `{}`, "")
	equal(t, mirror, contractAddress(5, 8))
	if env, want := c.smart(mirror, `{"mirror_env":{}}`), fmt.Sprintf(`"height":%d,`, testexport.Height+5); !strings.Contains(env, want) {
		t.Errorf("the contract sees %s, not %s", env, want)
	}
	gold := tx.NewCoin(4, tx.FactoryDenom(bob, "gold"))
	c.ok(alice, tx.Mint{Sender: alice, Amount: gold, To: stranger(2)})
	equal(t, c.balance(stranger(2)), gold.String())
	equal(t, wantMovable(t, c).smart(queue, `{"sum":{}}`), `{"sum":42}`)
}

func TestTheContractsOfACodeThatIsLeftBehindCanBeMigrated(t *testing.T) {
	export, queue := testexport.Sample([]byte("no contract")), testexport.Contract
	for want, left := range map[string][]uint64{"--leave-code 3": nil, "no code 9 to leave": {3, 9}} {
		if _, err := convert(export, alice, left...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	moved := must(convert(export, alice, 3))
	equal(t, strings.Contains(moved.report, "until they are migrated"), true)
	c := newChain(t, moved.begin, func(c *testChain) { c.config.Genesis.Balances = []Balance{{alice, "1000000000ustake"}} })
	c.fails("wasm 29", "no execute entry point", alice, execute(alice, queue, `{"dequeue":{}}`))
	c.ok(alice, tx.Migrate{Sender: alice, Contract: queue, CodeID: c.upload(puppet{}.wasm()), Msg: []byte(done)})
	equal(t, c.raw(queue, "\x00\x00\x00\x00"), `{"value":20}`)
}

func TestAnExportMeansTheSameInAnyOrderAndEncoding(t *testing.T) {
	var tree any
	decoder := json.NewDecoder(strings.NewReader(tinyExport))
	decoder.UseNumber()
	check(decoder.Decode(&tree))
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + tinyExport)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	want := must(convert(tinyExport, heir))
	for name, export := range map[string]string{
		"sorted keys": string(must(json.Marshal(tree))), "gzip": string(gzipped([]byte(tinyExport))), "UTF-16": string(wide),
		"Windows":                  "\ufeff" + strings.ReplaceAll(tinyExport, "\n", "\r\n") + "\x1a",
		"another time":             strings.Replace(tinyExport, "2020-05-06T07:08:09.5Z", "2020-05-06 09:08:09.5 +0200", 1),
		"modules in another order": strings.NewReplacer(`"mint":`, `"oracle":`, `"oracle":`, `"mint":`).Replace(tinyExport),
		"capitals":                 strings.ReplaceAll(tinyExport, alice, strings.ToUpper(alice)),
	} {
		if got, err := convert(export, heir); err != nil || !bytes.Equal(got.state, want.state) || got.report != want.report || !got.Time.Equal(want.Time) {
			t.Errorf("%s gives another state: %v", name, err)
		}
	}
}

// The Cosmos SDK looks only at the members who sign, and at no threshold.
func TestWhatAnyoneCouldPutOnTheOldChainDoesNotStopAMove(t *testing.T) {
	account, member := testexport.Multisig(), devnet.Key(4).PublicKey()
	before := account.Address(devnet.Prefix)
	account.Members[1].PublicKey = bytes.Repeat([]byte{9}, len(member))
	encode := base64.StdEncoding.EncodeToString
	const lockedOut = "with 100000000ustake: kept, though their owners cannot sign here"
	for name, c := range map[string]struct {
		edits []string
		want  string
	}{
		"no threshold":       {[]string{`"threshold": 2`, `"threshold": 0`}, lockedOut},
		"a wide threshold":   {[]string{`"threshold": 2`, `"threshold": 258`}, lockedOut},
		"a short member":     {[]string{encode(member), "AAAA"}, lockedOut},
		"a member off curve": {[]string{encode(member), encode(account.Members[1].PublicKey), before, account.Address(devnet.Prefix)}, lockedOut},
		"a long message":     {[]string{`[1, 2]}}`, `"` + strings.Repeat(`\u003c`, 3<<19) + `"}}`}, "history that are too long (1): replaced by null"},
	} {
		if got, err := convert(strings.NewReplacer(c.edits...).Replace(tinyExport), heir); err != nil || !strings.Contains(got.report, c.want) {
			t.Errorf("%s: the report lacks %q: %v", name, c.want, err)
		}
	}
}

// wasmd leaves modules out for --modules-to-export, and their coins stay in bank.
func TestAnExportWithoutAModuleWhoseCoinsItHoldsIsRefused(t *testing.T) {
	for section, want := range map[string]string{
		"wasm":         "app_state.wasm: it is missing",
		"staking":      "app_state.staking: it is missing, but bonded_tokens_pool holds 900ustake",
		"distribution": "app_state.distribution: it is missing, but distribution holds 400ustake",
		"gov":          "app_state.gov: it is missing, but gov holds 25ustake",
	} {
		edits := []string{`"` + section + `":`, `"other":`, `"tokenfactory":`, `"another":`, `"app_hash": null`, `"ditto": {"fee_denom": "ustake"}`}
		if section == "staking" {
			edits = append(edits, `"distribution":`, `"third":`)
		}
		if _, err := convert(strings.NewReplacer(edits...).Replace(tinyExport), heir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAFaultyExportIsRefusedWithThePlace(t *testing.T) {
	twice := func(start, end string) [2]string {
		from := strings.Index(tinyExport, start)
		item := tinyExport[from : from+strings.Index(tinyExport[from:], end)+len(end)]
		return [2]string{item, item + "," + item}
	}
	foreign := tx.EncodeAddress("juno", must(tx.DecodeAddress(devnet.Prefix, bob)))
	for want, edit := range map[string][2]string{
		"bank.supply[2]: the supply is 2000001894ustake, but the balances add up to 2000001893ustake": {"2000001893", "2000001894"},

		"bank.supply: it lacks uatom":                             {`{"denom": "uatom", "amount": "3"}, `, ""},
		"bank.balances[2].address: it is listed twice":            twice(`{"address": "`+bob+`", "coins"`, "]}"),
		"bank.balances[0].coins: ustake is listed twice":          {`"ibc/AB"`, `"ustake"`},
		"bank.balances[0].coins[0].amount: amount \"-5\"":         {`"amount": "5"`, `"amount": "-5"`},
		"bank.balances[1].address: invalid address \"juno1":       {bob + `", "coins"`, foreign + `", "coins"`},
		"app_state.bank: it is missing":                           {`"bank":`, `"tank":`},
		"app_state.bank: it is given twice":                       {`"mint":`, `"bank":`},
		"auth.accounts[1]: " + alice + " is listed twice":         twice(`{"@type": "/cosmos.auth.v1beta1.BaseAccount"`, `"7"}`),
		"auth.accounts[0].address: invalid address":               {alice, alice[:20] + "q" + alice[20:]},
		"auth.accounts[0].pub_key: it is not the key of " + carol: {alice, carol},
		"auth.accounts[0].sequence: \"7.5\" must be a whole":      {`"7"`, `"7.5"`},
		"authz.authorization[1]: the grant of /cosmos.bank":       twice(`{"granter"`, "[]}}"),
		"wasm.codes[0].code_info.code_hash: it is 000000":         {`"code_hash": "`, `"code_hash": "AAAA`},
		"wasm.codes[0]: Ditto refuses code 3: Error during":       {`"code_bytes": "`, `"code_bytes": "AAAA`},
		"wasm.codes[1]: code 3 is listed twice":                   twice("{\n        \"code_id\"", "true\n      }"),
		"runs code 3, which the file lacks":                       {`"code_id": "3"`, `"code_id": "4"`},
		"wasm.contracts[1]: " + testexport.Contract:               twice("{\n        \"contract_address\"", "]\n      }"),
		"wasm.contracts[0].contract_state[1].key: it is listed":   {`"00000001"`, `"00000000"`},
		"wasm.contracts[0].contract_state[0].value: it is not in": {`"eyJ2YWx1ZSI6MjB9"`, `"{}"`},
		"wasm.contracts[0].contract_state: it is missing":         {`"contract_state"`, `"contract_storage"`},
		"contract_code_history: it must end with code 3":          {`MIGRATE", "code_id": "3"`, `MIGRATE", "code_id": "2"`},
		"wasm.sequences: lastCodeId must be above 3":              {`"value": "5"`, `"value": "3"`},
		"export without --for-zero-height":                        {fmt.Sprint(testexport.Height), "0"},
		"staking.delegations[1]: the account of bonded_tokens_po": {`"tokens": "900"`, `"tokens": "990"`},
		"staking.validators[0].delegator_shares: the shares":      {`"shares": "333.5`, `"shares": "33.5`},
		"gov.deposits[0]: the account of gov does not cover it":   {`"amount": "25"}]}]}`, `"amount": "26"}]}]}`},
		"validator_historical_rewards lacks period 7":             {`"previous_period": "1"`, `"previous_period": "7"`},
		"app_state.mint.minter (line 84, byte":                    {`"0.13"`, `0,13`},
		`"{" follows the end`:                                     {"[]}\n}", "[]}\n}{"},
		`it must be a JSON object, but starts with "3:04PM`:       {"{", "3:04PM INF exporting\n{"},
		"ditto: it has format version 2":                          {`"app_hash": null`, `"ditto": {"version": 2}`},
		"factory_denoms[1]: it is listed twice":                   {"/iron", "/gold"},
		"factory_denoms[1]: address " + carol:                     {`"hook_contract_address": "` + testexport.Contract, `"hook_contract_address": "` + carol},
		`initial_height: "null" must be`:                          {fmt.Sprint(testexport.Height), "null"},
		"it is empty":                                             {tinyExport, ""},
		"nobody holds uother":                                     {`"app_hash": null`, `"ditto": {"fee_denom": "uother"}`},
	} {
		if _, err := convert(strings.Replace(tinyExport, edit[0], edit[1], 1), heir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := convert(tinyExport, testexport.Named("gov")); err == nil || !strings.Contains(err.Error(), "choose another heir") {
		t.Errorf("a module as the heir: %v", err)
	}
	for _, whole := range []string{strings.TrimSpace(tinyExport), string(gzipped([]byte(tinyExport)))} {
		for end := len(whole) - 1; end > 10; end -= 37 {
			if _, err := convert(whole[:end], heir); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Fatalf("%d of %d bytes: %v", end, len(whole), err)
			}
		}
	}
}

func TestAChainStartsOnlyFromTheStateThatItsGenesisNames(t *testing.T) {
	from := must(convert(tinyExport, heir))
	damaged := bytes.Replace(from.state, []byte("a queue"), []byte("a quake"), 1)
	whole := newChain(t, from.begin)
	for want, change := range map[string]func(*Genesis){
		"SHA-256 is not the one": func(g *Genesis) {
			g.Imported.Open = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(damaged)), nil }
		},
		"the initial height 1000004": func(g *Genesis) { g.Imported.Height++ },
		`the denom "uatom"`:          func(g *Genesis) { g.Denom, g.Params.MinGasPrice = "uatom", "1" },
		"has rules version 1":        func(g *Genesis) { g.Epoch = nil },
	} {
		config := whole.config
		config.DB, config.Genesis.Imported = openDB(t, vfs.NewMem(), ""), new(*config.Genesis.Imported)
		change(&config.Genesis)
		if _, err := Open(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		// What the attempt wrote counts for nothing.
		equal(t, newChain(t, from.begin, func(c *testChain) { c.config.DB = config.DB }).Root(), whole.Root())
	}
}

func FuzzImport(f *testing.F) {
	f.Add(tinyExport, 0, 0, "")
	for at := 0; at < len(tinyExport); at += 997 {
		f.Add("", at, 1, "9")
	}
	// An edit of the sample gets much further than a whole new text.
	f.Fuzz(func(t *testing.T, export string, at, cut int, insert string) {
		export = cmp.Or(export, tinyExport)
		at = int(uint(at) % uint(len(export)))
		from, err := convert(export[:at]+insert+export[min(at+int(uint8(cut)), len(export)):], "")
		if err != nil || from.Prefix != devnet.Prefix || from.Denom != devnet.Denom {
			return
		}
		c := newChain(t, from.begin)
		if held, supply := holdings(c.contents()); !maps.Equal(held, supply) {
			t.Fatalf("the balances add up to %v, and the supplies are %v", held, supply)
		}
		wantMovable(t, c)
	})
}
