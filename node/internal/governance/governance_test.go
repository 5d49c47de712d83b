package governance

import (
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/handover"
)

func founded(t *testing.T) (*home.Genesis, []*threshold.Share, *State) {
	group, shares, err := threshold.Deal(rand.Reader, 4, 3)
	if err != nil {
		t.Fatal(err)
	}
	g := home.NewGenesis("test", "wasm", "ustake")
	g.GroupKey = group.Key().Bytes()
	for i := range shares {
		g.Validators = append(g.Validators, chain.Validator{
			Name: fmt.Sprint("v", i), Address: "host:1", Identity: fixture.Identity(i).Public().(ed25519.PublicKey), ShareKey: group.ShareKey(i).Bytes(),
		})
	}
	return g, shares, Genesis(g.Epoch())
}

func draft(s *State) *home.Terms {
	change := home.NewTerms("test", s.Current())
	change.Epoch, change.Validators = change.Epoch+1, slices.Clone(change.Validators)
	return change
}

func approve(g *home.Genesis, s *State, approval []byte, ids ...int) *State {
	for _, id := range ids {
		s = s.Approve(g, id, s.Current().Number, approval)
	}
	return s
}

func TestAQuorumOfTheSameChangeStartsTheEpoch(t *testing.T) {
	g, _, s := founded(t)
	change, rival := draft(s), draft(s)
	change.Params.MinGasPrice, rival.HaltHeight = "0.5", 7
	s = approve(g, s, Approval(change), 0, 0, 1, 9)
	s = approve(g, s, Approval(rival), 2)
	s = approve(g, s, Withdrawal, 1)
	s = approve(g, s, Approval(change), 3).Approve(g, 1, 5, Approval(change))
	if len(s.Epochs) != 1 {
		t.Fatal("began without a quorum")
	}
	s = approve(g, s, Approval(change), 2)
	if now := s.Current(); now.Number != 1 || now.Params.MinGasPrice != "0.5" || s.Count(Approval(change)) != 0 {
		t.Fatalf("%+v", now)
	}
	if again := approve(g, s, Approval(change), 0, 1, 2, 3); len(again.Epochs) != 2 {
		t.Fatal("a change was replayed")
	}
	r := codec.NewReader(s.Append(nil))
	if Read(r, &chain.Header{}).Hash() != s.Hash() || r.Done() != nil {
		t.Fatal("the state does not read back")
	}
}

func TestEvenEveryValidatorCannotMakeAChangeThatHaltsTheChain(t *testing.T) {
	g, _, s := founded(t)
	for name, spoil := range map[string]func(*home.Terms){
		"no gas":           func(c *home.Terms) { c.Params.MaxBlockGas = 0 },
		"no price":         func(c *home.Terms) { c.Params.MinGasPrice = "free" },
		"nobody":           func(c *home.Terms) { c.Validators = nil },
		"a foreign key":    func(c *home.Terms) { c.Validators[0].ShareKey = g.GroupKey },
		"older rules":      func(c *home.Terms) { c.Rules = rules.First },
		"a bad payout":     func(c *home.Terms) { c.Validators[0].Payout = "wasm1x" },
		"a bad authority":  func(c *home.Terms) { c.Authority = "me" },
		"a bad capability": func(c *home.Terms) { c.Capabilities = []string{"a b"} },
		"a skipped step":   func(c *home.Terms) { c.Epoch++ },
	} {
		change := draft(s)
		if spoil(change); len(approve(g, s, Approval(change), 0, 1, 2, 3).Epochs) != 1 {
			t.Error(name)
		}
	}
	if len(approve(g, s, []byte("junk"), 0, 1, 2, 3).Epochs) != 1 {
		t.Error("junk")
	}
}

func TestANewSetMustShowAQuorumOfWorkingShares(t *testing.T) {
	g, shares, s := founded(t)
	replace := func(identity int, ready int) *State {
		change := draft(s)
		change.Validators[0].Identity, change.Readiness = fixture.Identity(identity).Public().(ed25519.PublicKey), make([][]byte, 4)
		for i := range change.Readiness {
			signature := shares[min(i, ready-1)].Sign(change.ReadinessStatement())
			change.Readiness[i] = signature[:]
		}
		return approve(g, s, Approval(change), 1, 2, 3)
	}
	if len(replace(7, 2).Epochs) != 1 {
		t.Fatal("began with two working shares")
	}
	if s = replace(7, 3); s.Current().Validators[0].ID != 4 || s.Current().Validators[1].ID != 1 {
		t.Fatalf("%+v", s.Current())
	}
	if s = replace(0, 4); s.Current().Number != 2 || s.Current().Validators[0].ID != 0 {
		t.Fatal("a returning validator did not get its ID back")
	}
}

func TestAChainLeavesTheFirstRulesOnlyByAChangeThatTheFirstReleaseCanFollow(t *testing.T) {
	g, shares, _ := founded(t)
	g.Rules = 0
	s := Genesis(g.Epoch())
	for name, add := range map[string]func(*home.Terms){
		"":             func(*home.Terms) {},
		"an authority": func(c *home.Terms) { c.Authority = devnet.Address(0) },
		"a payout":     func(c *home.Terms) { c.Validators[0].Payout = devnet.Address(0) },
		"a capability": func(c *home.Terms) { c.Capabilities = []string{"neutron"} },
		"a halt":       func(c *home.Terms) { c.HaltHeight = 9 },
		"another set": func(c *home.Terms) {
			c.Validators[0].Identity = fixture.Identity(7).Public().(ed25519.PublicKey)
			for _, share := range shares {
				signature := share.Sign(c.ReadinessStatement())
				c.Readiness = append(c.Readiness, signature[:])
			}
		},
	} {
		change := draft(s)
		change.Rules = 2
		if add(change); (approve(g, s, Approval(change), 0, 1, 2).Current().Rules == 2) != (name == "") {
			t.Errorf("with %q", name)
		}
	}
}

func TestAnEndedEpochsBatchesAreVoidAfterTheHandOver(t *testing.T) {
	for _, version := range rules.Known() {
		g, _, _ := founded(t)
		g.Rules = version
		s := Genesis(g.Epoch())
		for range 2 {
			s = approve(g, s, Approval(draft(s)), 0, 1, 2)
		}
		first := &chain.Header{Epoch: 2, Height: 10, Time: time.Unix(1000, 0)}
		after := func(blocks uint64, span time.Duration) *chain.Header {
			return &chain.Header{Epoch: 2, Height: first.Height + blocks, Time: first.Time.Add(span)}
		}
		r := codec.NewReader(approve(g, s.Begin(first).Begin(after(1, 1)), []byte("junk"), 0).Append(nil))
		s = Read(r, first)
		over, voids := after(handover.Blocks, handover.Span), version.Has(rules.EndedEpochBatchesVoid)
		if r.Done() != nil || s.Voids(2, over) || s.Voids(1, over) != voids || s.Voids(0, first) != voids ||
			s.Voids(1, after(handover.Blocks-1, time.Hour)) || s.Voids(1, after(1e6, handover.Span-1)) {
			t.Errorf("version %d: %+v, %v", version, s.began, r.Done())
		}
	}
}
