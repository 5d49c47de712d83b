package light

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/proof"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

const chainID = "light-test"

var (
	rich, nobody, contract = bytes.Repeat([]byte{1}, 20), bytes.Repeat([]byte{2}, 20), bytes.Repeat([]byte{3}, 32)
	someTx                 = []byte("a transaction")
	someHash               = chain.Hash(sha256.Sum256(someTx))
	someResult             = chain.TxResult{Code: 5, Codespace: "wasm", Data: []byte("data"), GasWanted: 900, GasUsed: 800}
)

func address(raw []byte) string { return tx.EncodeAddress("own", raw) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A fakeNode answers from a small state and history under a real certificate, unless told to lie.
type fakeNode struct {
	state       map[string][]byte
	signer      *threshold.Share
	certificate chain.Certificate
	digests     []chain.Hash // of height 3
	history     []chain.Hash

	mu  sync.Mutex
	lie func(honest []byte) []byte
}

func signer(seed byte) *threshold.Share {
	_, shares, _ := threshold.Deal(rand.NewChaCha8([32]byte{seed}), 1, 1)
	return shares[0]
}

func newFakeNode(height int, at time.Time) *fakeNode {
	account := schema.Account{Sequence: 7, Balance: *uint256.NewInt(500), PubKey: bytes.Repeat([]byte{9}, 33)}
	n := &fakeNode{signer: signer(1), state: map[string][]byte{
		schema.ChainKey: schema.Chain{ID: chainID, Prefix: "own", Denom: "ufee"}.Encode(),
		string(schema.AppendAccountKey(nil, rich)):                      account.Encode(),
		string(schema.AppendBalanceKey(nil, rich, "uatom")):             schema.EncodeAmount(uint256.NewInt(12)),
		string(schema.AppendStorageKey(nil, contract, []byte("count"))): []byte("41"),
		string(schema.AppendStorageKey(nil, contract, []byte("empty"))): {},
	}}
	for i := range 70 {
		n.state[string(rune(i))] = []byte{byte(i)}
	}
	n.digests = []chain.Hash{{1}, {2}, someResult.Digest(someHash), {3}, {4}}
	n.history = make([]chain.Hash, height)
	n.history[2] = merkle.ListRoot(n.digests)
	root, _ := n.subtree(n.entries(), 0, chain.Hash{})
	n.certify(chain.Header{Height: uint64(height), Time: at, StateRoot: root, HistoryRoot: merkle.ListRoot(n.history)}, chainID)
	return n
}

func (n *fakeNode) certify(header chain.Header, chainID string) {
	n.certificate = chain.Certificate{Header: header, Signature: n.signer.Sign(header.Statement(chainID))}
}

type entry struct{ path, value chain.Hash }

func (n *fakeNode) entries() (entries []entry) {
	for key, value := range n.state {
		entries = append(entries, entry{merkle.Path([]byte(key)), merkle.HashValue(value)})
	}
	slices.SortFunc(entries, func(a, b entry) int { return bytes.Compare(a.path[:], b.path[:]) })
	return entries
}

func (n *fakeNode) subtree(entries []entry, depth int, path chain.Hash) (chain.Hash, merkle.KeyProof) {
	if len(entries) <= merkle.BucketSize {
		bucket := merkle.NewBucket(depth, len(entries))
		for _, e := range entries {
			bucket = bucket.Add(&e.path, &e.value)
		}
		return bucket.Hash(), merkle.KeyProof{Bucket: bucket}
	}
	middle := slices.IndexFunc(entries, func(e entry) bool { return merkle.GoesRight(&e.path, depth) })
	left, inLeft := n.subtree(entries[:middle], depth+1, path)
	right, inRight := n.subtree(entries[middle:], depth+1, path)
	way, sibling := inLeft, right
	if merkle.GoesRight(&path, depth) {
		way, sibling = inRight, left
	}
	way.Siblings = slices.Insert(way.Siblings, 0, sibling)
	return merkle.Branch(&left, &right), way
}

func (n *fakeNode) proveKey(key []byte) *proof.Key {
	p := &proof.Key{Certificate: n.certificate}
	p.Value, p.Found = n.state[string(key)]
	_, p.InState = n.subtree(n.entries(), 0, merkle.Path(key))
	return p
}

func (n *fakeNode) proveTx() *proof.Tx {
	return &proof.Tx{Certificate: n.certificate, Tx: someTx, Result: someResult, InBlock: merkle.ProveList(n.digests, 2), InHistory: merkle.ProveList(n.history, 2)}
}

func (n *fakeNode) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request struct{ Params struct{ Key string } }
	_ = json.NewDecoder(r.Body).Decode(&request)
	encoded := n.proveTx().Encode()
	if request.Params.Key != "" {
		encoded = n.proveKey(must(hex.DecodeString(request.Params.Key))).Encode()
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.lie != nil {
		encoded = n.lie(encoded)
	}
	_ = json.NewEncoder(w).Encode(map[string]any{"jsonrpc": "2.0", "result": map[string]any{"proof": encoded}})
}

func (n *fakeNode) answerWith(encoded []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lie = func([]byte) []byte { return encoded }
}

func (n *fakeNode) client(t testing.TB) *Client {
	server := httptest.NewServer(n)
	c := must(New(server.URL, Config{ChainID: chainID, GroupKey: signer(1).PublicKey().Bytes(), MaxAge: time.Hour}))
	t.Cleanup(func() { c.Close(); server.Close() })
	return c
}

func TestTrueAnswers(t *testing.T) {
	now := time.Now()
	c, ctx := newFakeNode(11, now).client(t), t.Context()
	if account, at, err := c.Account(ctx, address(rich)); err != nil || account.Sequence != 7 || len(account.PublicKey) != 33 || at.Height != 11 || !at.Time.Equal(now) {
		t.Errorf("got %v at %v, %v", account, at, err)
	}
	if account, at, err := c.Account(ctx, address(nobody)); account != nil || at.Height != 11 || err != nil {
		t.Errorf("got %v at %v, %v", account, at, err)
	}
	for _, b := range []struct {
		owner []byte
		denom string
		want  uint64
	}{{rich, "ufee", 500}, {rich, "uatom", 12}, {rich, "uosmo", 0}, {nobody, "ufee", 0}} {
		if coin, _, err := c.Balance(ctx, address(b.owner), b.denom); err != nil || coin != (tx.Coin{Denom: b.denom, Amount: *uint256.NewInt(b.want)}) {
			t.Errorf("%v: got %v, %v", b, coin, err)
		}
	}
	for key, want := range map[string][]byte{"count": []byte("41"), "empty": {}, "absent": nil} {
		if value, _, err := c.Raw(ctx, address(contract), []byte(key)); err != nil || !bytes.Equal(value, want) || (value == nil) != (want == nil) {
			t.Errorf("%s: got %q, %v", key, value, err)
		}
	}
	if r, err := c.Tx(ctx, someHash.String()); err != nil || r.Height != 3 || r.Index != 2 || r.Code != 5 || r.GasUsed != 800 || string(r.Data) != "data" {
		t.Errorf("got %+v, %v", r, err)
	}
}

// The encodings hold every part of a proof, the value, the height and the certificate.
func TestAnyChangedByteIsRefused(t *testing.T) {
	n := newFakeNode(11, time.Now())
	c, random := n.client(t), rand.New(rand.NewPCG(1, 1))
	verifier := func(key []byte) func([]byte) error {
		return func(encoded []byte) error { _, err := c.verifyKey(encoded, key); return err }
	}
	present, absent := schema.AppendAccountKey(nil, rich), schema.AppendAccountKey(nil, nobody)
	for name, test := range map[string]struct {
		honest []byte
		verify func([]byte) error
	}{
		"present": {n.proveKey(present).Encode(), verifier(present)},
		"absent":  {n.proveKey(absent).Encode(), verifier(absent)},
		"tx":      {n.proveTx().Encode(), func(encoded []byte) error { _, err := c.verifyTx(encoded, someHash); return err }},
	} {
		if err := test.verify(test.honest); err != nil {
			t.Fatal(err)
		}
		for at := range test.honest {
			changed := slices.Clone(test.honest)
			changed[at] ^= 1 << random.IntN(8)
			if test.verify(changed) == nil || test.verify(test.honest[:at]) == nil {
				t.Fatalf("%s: accepted with byte %d changed, or cut there", name, at)
			}
		}
		if test.verify(append(test.honest, 0)) == nil {
			t.Fatalf("%s: accepted with a byte more", name)
		}
	}
}

func TestWellFormedLiesAreRefused(t *testing.T) {
	key := schema.AppendAccountKey(nil, rich)
	for name, lie := range map[string]func(n *fakeNode) []byte{
		"another account": func(n *fakeNode) []byte { return n.proveKey(schema.AppendAccountKey(nil, nobody)).Encode() },
		"absence": func(n *fakeNode) []byte {
			p := n.proveKey(key)
			p.Found, p.Value = false, nil
			return p.Encode()
		},
		"another state under the true certificate": func(n *fakeNode) []byte {
			delete(n.state, string(key))
			return n.proveKey(key).Encode()
		},
		"a later height and time": func(n *fakeNode) []byte {
			n.certificate.Header.Height++
			n.certificate.Header.Time = time.Now().Add(time.Second)
			return n.proveKey(key).Encode()
		},
		"another chain's certificate": func(n *fakeNode) []byte {
			n.certify(n.certificate.Header, "other")
			return n.proveKey(key).Encode()
		},
		"another group's certificate": func(n *fakeNode) []byte {
			n.signer = signer(2)
			n.certify(n.certificate.Header, chainID)
			return n.proveKey(key).Encode()
		},
		"a transaction's proof": func(n *fakeNode) []byte { return n.proveTx().Encode() },
		"nothing":               func(*fakeNode) []byte { return nil },
	} {
		now := time.Now()
		n := newFakeNode(11, now)
		c := n.client(t)
		if _, _, err := c.Account(t.Context(), address(rich)); err != nil {
			t.Fatal(err)
		}
		n.answerWith(lie(newFakeNode(11, now)))
		if account, _, err := c.Account(t.Context(), address(rich)); account != nil || !errors.Is(err, ErrInvalid) {
			t.Errorf("%s: got %v, %v", name, account, err)
		}
	}
	c := newFakeNode(11, time.Now()).client(t)
	if _, err := c.Tx(t.Context(), chain.Hash{1}.String()); !errors.Is(err, ErrInvalid) {
		t.Errorf("another transaction: got %v", err)
	}
}

func TestOldAnswersAreRefused(t *testing.T) {
	wantStale := func(c *Client, text string) {
		t.Helper()
		if _, _, err := c.Account(t.Context(), address(rich)); !errors.Is(err, ErrStale) || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
	c := newFakeNode(11, time.Now().Add(-61*time.Minute)).client(t)
	wantStale(c, "the limit is 1h")
	if _, err := c.Tx(t.Context(), someHash.String()); err != nil {
		t.Errorf("a result does not age, but: %v", err)
	}

	n := newFakeNode(11, time.Now())
	c = n.client(t)
	c.Require(12)
	wantStale(c, "from height 11, and at least 12")

	c = n.client(t)
	if _, _, err := c.Account(t.Context(), address(rich)); err != nil {
		t.Fatal(err)
	}
	n.answerWith(newFakeNode(10, time.Now()).proveKey(schema.AppendAccountKey(nil, rich)).Encode())
	wantStale(c, "from height 10, and at least 11")
}

func TestBadArguments(t *testing.T) {
	c, key := newFakeNode(11, time.Now()).client(t), signer(1).PublicKey().Bytes()
	_, noAge := New("127.0.0.1:1", Config{ChainID: chainID, GroupKey: key})
	_, badKey := New("127.0.0.1:1", Config{ChainID: chainID, GroupKey: key[1:], MaxAge: 1})
	_, _, otherPrefix := c.Account(t.Context(), tx.EncodeAddress("wasm", rich))
	_, _, badDenom := c.Balance(t.Context(), address(rich), "")
	_, badHash := c.Tx(t.Context(), "AB")
	for text, err := range map[string]error{"age": noAge, "group key": badKey, "own": otherPrefix, "denom": badDenom, "64 hex digits": badHash} {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
}

func TestItImportsNoDatabaseOrRuntime(t *testing.T) {
	imports := string(must(exec.Command("go", "list", "-deps", ".").Output()))
	if !strings.Contains(imports, "gnark-crypto") || strings.Contains(imports, "pebble") || strings.Contains(imports, "wazero") {
		t.Fatal(imports)
	}
}

func FuzzProofs(f *testing.F) {
	n := newFakeNode(11, time.Unix(1, 0))
	c, key := n.client(f), schema.AppendAccountKey(nil, rich)
	ofKey, ofTx := n.proveKey(key).Encode(), n.proveTx().Encode()
	f.Add(ofKey)
	f.Add(ofTx)
	f.Fuzz(func(t *testing.T, encoded []byte) {
		_, keyErr := c.verifyKey(encoded, key)
		_, txErr := c.verifyTx(encoded, someHash)
		if (keyErr == nil) != bytes.Equal(encoded, ofKey) || (txErr == nil) != bytes.Equal(encoded, ofTx) {
			t.Fatalf("wrong verdict: %v, %v", keyErr, txErr)
		}
	})
}

// BenchmarkVerify checks an account in a state of a million accounts.
func BenchmarkVerify(b *testing.B) {
	const accounts = 1_000_000
	n := newFakeNode(11, time.Now())
	value := n.state[string(schema.AppendAccountKey(nil, rich))]
	keyOf := func(i uint64) []byte { return schema.AppendAccountKey(nil, schema.AppendNumber(rich[:12:12], i)) }
	for i := range uint64(accounts) {
		n.state[string(keyOf(i))] = value
	}
	entries, header := n.entries(), n.certificate.Header
	header.StateRoot, _ = n.subtree(entries, 0, chain.Hash{})
	n.certify(header, chainID)
	var proofs [][]byte
	var sizes []int
	for i := range uint64(31) {
		p := proof.Key{Certificate: n.certificate, Found: true, Value: value}
		_, p.InState = n.subtree(entries, 0, merkle.Path(keyOf(i)))
		proofs, sizes = append(proofs, p.Encode()), append(sizes, len(p.Encode()))
	}
	slices.Sort(sizes)
	c := n.client(b)
	for _, certificate := range []string{"new", "known"} {
		b.Run(certificate+"-certificate", func(b *testing.B) {
			for i := 0; b.Loop(); i = (i + 1) % len(proofs) {
				if certificate == "new" {
					c.verified = nil
				}
				must(c.verifyKey(proofs[i], keyOf(uint64(i))))
			}
			b.ReportMetric(float64(sizes[len(sizes)/2]), "median-bytes")
			b.ReportMetric(float64(sizes[len(sizes)-1]), "most-bytes")
		})
	}
}
