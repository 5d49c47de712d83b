package main

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1 "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/contract"
)

// The same expectations hold in memory and on the VM, so that a contract that
// passes its tests behaves the same when it is deployed.
func TestTheSDK(t *testing.T) {
	for name, open := range map[string]func(*testing.T) chain{"in memory": openMemory, "on the VM": openVM} {
		t.Run(name, func(t *testing.T) {
			c := open(t)
			for name, scenario := range map[string]func(*pair){
				"storage": testStorage, "coins": testCoins, "replies": testReplies, "administration": testAdministration,
				"tokens": testTokens, "queries": testQueries, "gRPC": testGRPC, "ECDSA": testECDSA, "Ed25519": testEd25519,
			} {
				t.Run(name, func(t *testing.T) { scenario(newPair(t, c)) })
			}
		})
	}
}

// A pair is two new probes, of which alice is the admin.
type pair struct {
	chain
	t           *testing.T
	alice, a, b contract.Address
}

func gold(amount uint64) []contract.Coin { return []contract.Coin{contract.NewCoin(amount, "ugold")} }

func newPair(t *testing.T, c chain) *pair {
	p := &pair{chain: c, t: t, alice: c.account(t.Name(), gold(100)[0])}
	for _, address := range []*contract.Address{&p.a, &p.b} {
		var err error
		*address, err = c.instantiate(p.alice)
		p.check(err)
	}
	return p
}

func (p *pair) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// expect compares a value as it prints, with names in place of addresses.
func (p *pair) expect(got any, want string) {
	p.t.Helper()
	names := strings.NewReplacer(string(p.alice), "alice", string(p.a), "A", string(p.b), "B")
	if text := names.Replace(fmt.Sprint(got)); text != want {
		p.t.Errorf("got  %s\nwant %s", text, want)
	}
}

func (p *pair) expectError(err error, want string) {
	p.t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		p.t.Errorf("got %v, want an error with %q", err, want)
	}
}

func (p *pair) tryRelay(steps ...Step) error {
	_, err := p.execute(p.alice, p.a, contract.Message("relay", steps))
	return err
}

// relay has probe A send messages.
func (p *pair) relay(steps ...Step) outcome {
	p.t.Helper()
	done, err := p.execute(p.alice, p.a, contract.Message("relay", steps))
	p.check(err)
	return done
}

func answer[A any](p *pair, of contract.Address, name string, body any) (a A) {
	p.t.Helper()
	data, err := p.query(of, contract.Message(name, body))
	p.check(err)
	p.check(contract.Decode(data, &a))
	return a
}

func (p *pair) entries(of contract.Address) []string { return answer[[]string](p, of, "list", nil) }

func (p *pair) facts(of contract.Address) Facts { return answer[Facts](p, p.a, "inspect", of) }

func setting(key string) Write { return Write{Entries: map[string]*string{key: new("1")}} }

func writing(to contract.Address, w Write) *contract.Execute {
	return &contract.Execute{Contract: to, Msg: contract.Message("write", w)}
}

// attributes lists the events of one type, without what the chain has added.
func (o outcome) attributes(kind string) (found [][]contract.Attribute) {
	for _, event := range o.events {
		if event.Type == kind {
			found = append(found, slices.DeleteFunc(slices.Clone(event.Attributes), func(a contract.Attribute) bool {
				return a.Key == "_contract_address" || a.Key == "msg_index"
			}))
		}
	}
	return found
}

func testStorage(p *pair) {
	long := strings.Repeat("é\n", 10_000)
	p.relay(
		Step{Execute: writing(p.b, Write{Entries: map[string]*string{"": new(""), "a": new("1"), "a\x00": new("2"), "b": new("3"), "c": &long}})},
		Step{Execute: writing(p.b, Write{Entries: map[string]*string{"b": nil, "never set": nil}})})
	p.expect(strings.Join(p.entries(p.b), " ") == "= a=1 a\x00=2 c="+long, "true")
	p.expect(answer[[]string](p, p.b, "list", List{After: new(""), Through: new("b"), Descending: true}), "[a\x00=2 a=1]")
	p.expect(answer[[]string](p, p.b, "list", List{After: new("b"), Through: new("a")}), "[]")
	p.expect(p.entries(p.a), "[]")
	p.expect(p.facts(p.b).Entry, `"1"`)
}

func testCoins(p *pair) {
	supply := p.facts(p.a).Supply
	paying := writing(p.b, Write{})
	paying.Funds = append(gold(3), contract.NewCoin(0, "ulead"))
	steps := []Step{{Send: &contract.Send{To: p.b, Coins: gold(10)}}, {Burn: &contract.Burn{Coins: gold(5)}}, {Execute: paying}}
	done, err := p.execute(p.alice, p.a, contract.Message("relay", steps), gold(50)...)
	p.check(err)
	p.expect(done.attributes("wasm-wrote"), `[[{funds [{"denom":"ugold","amount":"3"}]} {sender A}]]`)

	p.expectError(p.tryRelay(steps[0], Step{Send: &contract.Send{To: p.b, Coins: gold(23)}}), "insufficient funds")
	p.expectError(p.tryRelay(Step{Send: &contract.Send{To: p.b, Coins: gold(0)}}), "invalid coins")
	burnt, _ := supply.Sub(p.facts(p.a).Supply)
	p.expect([]contract.Amount{p.facts(p.alice).Balance, p.facts(p.a).Balance, p.facts(p.b).Balance, burnt}, "[50 32 13 5]")
}

func testReplies(p *pair) {
	success, failure, always := new(contract.ReplyOnSuccess), new(contract.ReplyOnError), new(contract.ReplyAlways)
	good, bad := setting("good"), setting("bad")
	good.Data, bad.Fail = "receipt", true

	done := p.relay(
		Step{Execute: writing(p.b, good), ReplyOn: success, Then: Write{Data: "from the reply"}},
		Step{Execute: writing(p.b, bad), ReplyOn: always, Then: setting("recovered")},
		Step{Execute: writing(p.b, good), ReplyOn: failure, Then: setting("never")})
	replies := done.attributes("wasm-replied")
	p.expect(len(replies), "2")
	p.expect(replies[0], `[{err null} {data receipt} {contract } {events ["execute","wasm-wrote"]}]`)
	p.expect(strings.HasPrefix(replies[1][0].Value, "asked to fail"), "true")
	p.expect(replies[1][1:], `[{data } {contract } {events []}]`)
	p.expect(string(done.data), "from the reply")

	p.expectError(p.tryRelay(Step{Execute: writing(p.b, setting("undone"))}, Step{Execute: writing(p.b, bad), ReplyOn: success}), "asked to fail")
	p.expectError(p.tryRelay(Step{Execute: writing(p.b, setting("undone")), ReplyOn: always, Then: bad}), "asked to fail")
	panicking := &contract.Execute{Contract: p.b, Msg: contract.Message("misbehave", "panic")}
	p.expectError(p.tryRelay(Step{Execute: panicking}), ": out of cheese")
	p.relay(Step{Execute: panicking, ReplyOn: failure})
	p.expect(append(p.entries(p.a), p.entries(p.b)...), "[recovered=1 good=1]")
}

func testAdministration(p *pair) {
	code, success := p.facts(p.a).Info.CodeID, new(contract.ReplyOnSuccess)
	create := contract.Instantiate{CodeID: code, Msg: contract.Encode(Write{Data: "born"}), Label: "child", Admin: p.a}
	salted := create
	salted.Salt = []byte("salt")
	replies := p.relay(Step{Instantiate: &create, ReplyOn: success}, Step{Instantiate: &salted, ReplyOn: success}).attributes("wasm-replied")
	p.expectError(p.tryRelay(Step{Instantiate: &salted}), "exists")
	for _, reply := range replies {
		p.expect(reply[1], "{data born}")
		p.expect(*p.facts(contract.Address(reply[2].Value)).Info, fmt.Sprint("{", code, " A A}"))
	}

	child := contract.Address(replies[1][2].Value)
	migration := Step{Migrate: &contract.Migrate{Contract: child, CodeID: code, Msg: contract.Encode(Write{Data: "moved"})}, ReplyOn: success}
	done := p.relay(migration, Step{UpdateAdmin: &contract.UpdateAdmin{Contract: child, Admin: p.b}})
	p.expect(done.attributes("wasm-wrote")[0][1], "{sender A}")
	p.expect(done.attributes("wasm-replied")[0][1], "{data moved}")
	p.expect(p.facts(child).Info.Admin, "B")
	p.expectError(p.tryRelay(migration), "unauthorized")

	child = contract.Address(replies[0][2].Value)
	p.relay(Step{UpdateAdmin: &contract.UpdateAdmin{Contract: child}})
	p.expect(p.facts(child).Info.Admin, "")
}

func testQueries(p *pair) {
	block := p.advance()
	p.expect(answer[string](p, p.a, "ask", Ask{p.b, contract.Message("env", nil)}), "B "+block)
	p.expect(p.facts(p.alice).Info, "<nil>")
	for want, query := range map[string][]byte{
		"unknown query":    contract.Message("ask", Ask{p.b, contract.Message("nonsense", nil)}),
		"no_such_contract": contract.Message("ask", Ask{p.alice, contract.Message("env", nil)}),
		"lower case":       contract.Message("inspect", strings.ToUpper(string(p.a))),
	} {
		_, err := p.query(p.a, query)
		p.expectError(err, want)
	}
}

// verify returns a check's answer or its error.
func testGRPC(p *pair) {
	if m, inMemory := p.chain.(memory); inMemory {
		m.OnGRPC(pb.PathBech32Prefix, func([]byte) ([]byte, error) { return pb.Marshal(&pb.Bech32PrefixResponse{Bech32Prefix: "wasm"}), nil })
		m.OnGRPC(pb.PathAllBalances, func(request []byte) ([]byte, error) {
			var q pb.QueryAllBalancesRequest
			err := q.UnmarshalVT(request)
			return contract.Message("balances", []contract.Coin{{Denom: "ugold", Amount: m.Balance(contract.Address(q.Address), "ugold")}}[:q.Pagination.Limit]), err
		})
	}
	_, err := p.execute(p.alice, p.a, contract.Message("write", Write{}), gold(3)...)
	p.check(err)
	p.expect(answer[string](p, p.a, "grpc", pb.PathBech32Prefix), `[{"denom":"ugold","amount":"`+p.facts(p.a).Balance.String()+"\"}]\n\x04wasm")
	_, err = p.query(p.a, contract.Message("grpc", "/none"))
	p.expectError(err, "'/none' path is not allowed")
}

func (p *pair) verify(check string, recoveryID byte, messages, signatures, keys [][]byte) (key string, err error) {
	data, err := p.query(p.a, contract.Message("verify", Verify{check, messages, signatures, keys, recoveryID}))
	if err == nil {
		err = contract.Decode(data, &key)
	}
	return key, err
}

func one(b []byte) [][]byte { return [][]byte{b} }

func testECDSA(p *pair) {
	hash, other := sha256.Sum256([]byte("signed")), sha256.Sum256([]byte("not signed"))
	koblitz := secp256k1.PrivKeyFromBytes(other[:])
	nist, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), other[:])
	p.check(err)
	nistKey, err := nist.PublicKey.Bytes()
	p.check(err)
	r, s, err := ecdsa.Sign(rand.Reader, nist, hash[:])
	p.check(err)

	for curve, c := range map[string]struct{ key, signature []byte }{
		"k1": {koblitz.PubKey().SerializeUncompressed(), k1.SignCompact(koblitz, hash[:], false)[1:]},
		"r1": {nistKey, append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)},
	} {
		verify := func(hash, signature, key []byte) error {
			_, err := p.verify(curve, 0, one(hash), one(signature), one(key))
			return err
		}
		p.check(verify(hash[:], c.signature, c.key))
		p.check(verify(hash[:], c.signature, append([]byte{2 + c.key[64]&1}, c.key[1:33]...)))
		p.expectError(verify(other[:], c.signature, c.key), contract.ErrBadSignature.Error())
		p.expectError(verify(c.signature, c.signature, c.key), "32 bytes")
		p.expectError(verify(hash[:], c.key, c.key), "64 bytes")
		p.expectError(verify(hash[:], c.signature, nil), "malformed")
		p.expectError(verify(hash[:], c.signature, make([]byte, 33)), "malformed")
		p.expectError(verify(hash[:], make([]byte, 64), c.key), "not valid on the curve")

		matches := 0
		for id := range byte(2) {
			key, err := p.verify("recover "+curve, id, one(hash[:]), one(c.signature), nil)
			if p.check(err); key == hex.EncodeToString(c.key) {
				matches++
			}
		}
		p.expect(matches, "1")
		_, err := p.verify("recover "+curve, 27, one(hash[:]), one(c.signature), nil)
		p.expectError(err, "0 or 1")
	}
}

func testEd25519(p *pair) {
	first, second := ed25519.NewKeyFromSeed(make([]byte, 32)), ed25519.NewKeyFromSeed([]byte(strings.Repeat("k", 32)))
	keys, texts := [][]byte{first[32:], second[32:]}, [][]byte{nil, []byte("text")}
	signed := func(a, b ed25519.PrivateKey, x, y int) [][]byte {
		return [][]byte{ed25519.Sign(a, texts[x]), ed25519.Sign(b, texts[y])}
	}
	for i, c := range []struct {
		check                      string
		messages, signatures, keys [][]byte
		want                       string
	}{
		{"ed25519", texts, signed(first, first, 0, 0), keys, ""},
		{"ed25519", texts, signed(second, first, 0, 0), keys, "does not match"},
		{"ed25519", texts, signed(first, first, 0, 0), one(first), "malformed"},
		{"batch", texts, signed(first, second, 0, 1), keys, ""},
		{"batch", texts[1:], signed(first, second, 1, 1), keys, ""},
		{"batch", texts, signed(first, first, 0, 1), keys[:1], ""},
		{"batch", texts, signed(first, second, 0, 0), keys, "does not match"},
		{"batch", texts[:1], signed(first, first, 0, 0), keys[:1], "a batch needs"},
		{"batch", nil, nil, nil, "a batch needs"},
	} {
		if _, err := p.verify(c.check, 0, c.messages, c.signatures, c.keys); c.want != "" {
			p.expectError(err, c.want)
		} else if err != nil {
			p.t.Errorf("case %d: %v", i, err)
		}
	}
}
