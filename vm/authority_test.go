package vm

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

// askChain has a puppet put a query to the chain, and returns the answer.
func (c *testChain) askChain(contract, format string, args ...any) string {
	c.t.Helper()
	c.ok(alice, execute(alice, contract, " "+fmt.Sprintf(format, args...)))
	var result struct{ OK struct{ OK []byte } }
	check(json.Unmarshal([]byte(c.raw(contract, "last")), &result))
	return cmp.Or(string(result.OK.OK), c.raw(contract, "last"))
}

func TestTheAuthorityIsWhomTheTermsName(t *testing.T) {
	c := newChain(t)
	target, dao := c.puppet(puppet{export: "sudo"}, "5uatom"), c.puppet(puppet{}, "")
	order := []byte(sending(sub("never", sendMsg(stranger(1), "1", "uatom"))))
	sudo := tx.Sudo{Sender: bob, Contract: target, Msg: order}
	proposal := func(authority string) tx.Msg {
		m := &pb.MsgSudoContract{Authority: authority, Contract: target, Msg: order}
		return execute(carol, dao, sending(sub("never", anyMsg(pb.URL(m), m))))
	}
	c.fails("sdk 4", "has none", bob, sudo)

	c.enter(newestTerms(bob))
	equal(t, attribute(c.ok(bob, sudo), "sudo", "_contract_address"), target)
	c.fails("sdk 4", "doesn't have permission", carol, proposal(bob))
	c.fails("sdk 4", "invalid authority", carol, proposal(dao))
	c.fails("sdk 4", "can not migrate", bob, tx.Migrate{Sender: bob, Contract: target, CodeID: 2, Msg: []byte(done)})

	c.enter(newestTerms(dao))
	c.ok(carol, proposal(dao))
	for _, msg := range []tx.Msg{
		sudo, tx.UpdateWasmParams{Sender: bob, Instantiate: tx.PermitNobody}, tx.PinCodes{Sender: bob, CodeIDs: []uint64{1}},
		tx.UnpinCodes{Sender: bob, CodeIDs: []uint64{1}}, tx.SetDenomMetadata{Sender: bob, Metadata: describe("atom")},
	} {
		c.fails("sdk 4", "expected "+dao, bob, msg)
	}
	equal(t, c.balance(stranger(1)), "2uatom")
}

func TestParamsSayWhoUploadsAndInstantiates(t *testing.T) {
	c := newChain(t, governed(carol))
	store := func(sender string, access *tx.Access) tx.Msg {
		return tx.StoreCode{Sender: sender, Wasm: puppet{}.wasm(), Access: access}
	}
	c.ok(carol, tx.UpdateWasmParams{Sender: carol, Upload: tx.Access{Addresses: []string{alice}}, Instantiate: tx.PermitUploader})
	equal(t, ask[pb.QueryWasmParamsResponse](c, pb.PathWasmParams, new(pb.Coin)).Params.CodeUploadAccess.Addresses[0], alice)
	c.fails("sdk 4", "can not create code", bob, store(bob, nil))
	c.fails("sdk 4", "can not create code", alice, store(alice, &tx.Access{Everybody: true}))
	c.fails("sdk 4", "can not create code", alice, store(alice, &tx.Access{Addresses: []string{bob}}))
	c.ok(alice, store(alice, nil), store(alice, &tx.Access{}), instantiate(1, done, ""))
	ofBob := tx.Instantiate{Sender: bob, CodeID: 1, Label: "l", Msg: []byte(done)}
	c.fails("sdk 4", "can not instantiate", bob, ofBob)
	c.fails("sdk 4", "can not modify", alice, tx.UpdateAccess{Sender: alice, CodeID: 1, Access: tx.Access{Everybody: true}})
	c.ok(alice, tx.UpdateAccess{Sender: alice, CodeID: 1, Access: tx.Access{Addresses: []string{bob}}})
	c.ok(bob, ofBob)
}

func TestAForbiddenUploadIsNotCompiledAhead(t *testing.T) {
	c := newChain(t, governed(carol))
	c.ok(carol, tx.UpdateWasmParams{Sender: carol, Upload: tx.Access{Addresses: []string{alice}}, Instantiate: tx.PermitUploader})
	for _, sender := range []string{alice, bob} {
		upload := c.sign(draft(usualGas, tx.StoreCode{Sender: sender, Wasm: puppet{}.wasm()}), c.signer(sender))
		_, may := c.mayUpload(&upload.tx)
		equal(t, may, sender == alice)
	}
}

func TestPinnedCodesAreListed(t *testing.T) {
	c := newChain(t, governed(alice))
	contract := c.puppet(puppet{}, "")
	c.upload(puppet{}.wasm())
	want := func(ids string, pinned bool) {
		t.Helper()
		equal(t, fmt.Sprint(ask[pb.QueryPinnedCodesResponse](c, pb.PathPinnedCodes, new(pb.QueryPinnedCodesRequest)).CodeIds), ids)
		equal(t, strings.Contains(c.askChain(contract, `{"wasm":{"contract_info":{"contract_addr":%q}}}`, contract), `"pinned":true`), pinned)
	}
	before, both := c.contents(), tx.PinCodes{Sender: alice, CodeIDs: []uint64{2, 1}}
	c.fails("wasm 28", "code id 3", alice, tx.PinCodes{Sender: alice, CodeIDs: []uint64{1, 3}})
	c.ok(alice, both, both)
	want("[1 2]", true)
	c.ok(alice, tx.UnpinCodes{Sender: alice, CodeIDs: []uint64{1}})
	want("[2]", false)
	c.ok(alice, tx.UnpinCodes(both))
	for key, value := range c.contents() {
		if key[0] == 'l' || key[0] == 'p' {
			equal(t, value, cmp.Or(before[key], "absent"))
		}
	}
}

func describe(denom string) tx.DenomMetadata {
	units := []tx.DenomUnit{{Denom: "u" + denom, Aliases: []string{"micro"}}, {Denom: denom, Exponent: 6}}
	return tx.DenomMetadata{Description: `"d"`, Units: units, Base: "u" + denom, Display: denom, Name: "N", Symbol: "S", URI: "u", URIHash: "h"}
}

func TestDenomMetadata(t *testing.T) {
	c := newChain(t, governed(alice))
	contract := c.puppet(puppet{}, "7uatom")
	c.ok(alice, tx.SetDenomMetadata{Sender: alice, Metadata: describe("stake")}, tx.SetDenomMetadata{Sender: alice, Metadata: describe("atom")})

	equal(t, ask[pb.QueryDenomMetadataResponse](c, pb.PathDenomMetadata, &pb.QueryDenomMetadataRequest{Denom: "uatom"}).Metadata.Display, "atom")
	wantError(t, c.askAt(0, pb.PathDenomMetadata, &pb.QueryDenomMetadataRequest{Denom: "wei"}, nil), "sdk 22", "wei")
	page := ask[pb.QueryDenomsMetadataResponse](c, pb.PathDenomsMetadata, &pb.QueryDenomsMetadataRequest{Pagination: &pb.PageRequest{Limit: 1}})
	equal(t, fmt.Sprintf("%d %s", len(page.Metadatas), page.Pagination.NextKey), "1 ustake")
	equal(t, coinList(ask[pb.QueryAllBalancesResponse](c, pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: contract, ResolveDenom: true}).Balances), "7atom")

	atom := `{"description":"\"d\"","denom_units":[{"denom":"uatom","exponent":0,"aliases":["micro"]},{"denom":"atom","exponent":6,"aliases":[]}],` +
		`"base":"uatom","display":"atom","name":"N","symbol":"S","uri":"u","uri_hash":"h"}`
	stake := strings.ReplaceAll(atom, "atom", "stake")
	equal(t, c.askChain(contract, `{"bank":{"denom_metadata":{"denom":"uatom"}}}`), `{"metadata":`+atom+`}`)
	for pagination, want := range map[string]string{
		`null`:                       `{"metadata":[` + atom + "," + stake + `]}`,
		`{"limit":1,"reverse":true}`: `{"metadata":[` + stake + `],"next_key":"` + b64("uatom") + `"}`,
		`{"key":"` + b64("ustake") + `","reverse":false}`: `{"metadata":[` + stake + `]}`,
		`{"reverse":[1]}`: `{"error":{"invalid_request":{"error":"\"reverse\" is not a boolean","request":"` +
			b64(` {"bank":{"all_denom_metadata":{"pagination":{"reverse":[1]}}}}`) + `"}}}`,
	} {
		equal(t, c.askChain(contract, `{"bank":{"all_denom_metadata":{"pagination":%s}}}`, pagination), want)
	}
}
