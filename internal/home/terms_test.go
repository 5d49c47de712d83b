package home

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestTermsOfTheFirstRulesKeepTheFirstFormatExceptInADraft(t *testing.T) {
	_, g := dealt(t)
	terms, path := NewTerms(g.ChainID, new(g.Epoch())), filepath.Join(t.TempDir(), "terms.json")
	for _, test := range []struct {
		rules rules.Version
		write func(string) error
		want  string
	}{
		{1, terms.Write, `{"version":1,"chain_id":"test-1","epoch":0,"validators"`},
		{0, terms.WriteDraft, `{"version":2,"chain_id":"test-1","epoch":0,"rules":1,`},
		{2, terms.Write, `{"version":2,"chain_id":"test-1","epoch":0,"rules":2,`},
	} {
		terms.Rules = test.rules
		err := test.write(path)
		if text, _ := os.ReadFile(path); err != nil || !strings.HasPrefix(strings.Join(strings.Fields(string(text)), ""), test.want) {
			t.Errorf("%s, %v", text, err)
		}
	}
}

func TestAChangeIsDescribedAndUnknownRulesAreNotApproved(t *testing.T) {
	_, g := dealt(t)
	current, next := NewTerms(g.ChainID, new(g.Epoch())), NewTerms(g.ChainID, new(g.Epoch()))
	next.Epoch, next.Authority, next.Validators[1].Payout = 1, devnet.Address(0), devnet.Address(1)
	want := []string{"epoch 1 begins", "the authority goes from nobody to " + devnet.Address(0), "the payout of bo goes from nobody to " + devnet.Address(1)}
	if got, err := next.Differences(current), next.CheckApproval(g, current); !slices.Equal(got, want) || err != nil {
		t.Error(got, err)
	}
	if next.Authority = tx.EncodeAddress(g.Prefix, tx.ContractAddress(1, 1)); !strings.Contains(next.Differences(current)[2], "make sure that the contract exists") {
		t.Error(next.Differences(current))
	}
	next.HaltHeight = 1 << 63
	wantError(t, next.CheckApproval(g, current), "halt_height must be at most")
	next.Rules++
	wantError(t, next.CheckApproval(g, current), "install a release that knows it")
	if err := next.CheckChange(g, current); err != nil {
		t.Error("a node must follow the others to rules that it lacks: ", err)
	}
}

func TestNumbersInQuotesAndOtherSpellingsOfATimeReadTheSame(t *testing.T) {
	for _, moment := range []string{"2027-01-31 12:00:00Z", "2027-01-31T12:00:00+0000", " 2027-01-31 13:00:00.000 +01", "2027-01-31 12:00:00 UTC", "2027-01-31t12:00:00z"} {
		dir, g := dealt(t)
		rewrite(t, dir.GenesisFile(), strings.NewReplacer(
			g.Time.Format(time.RFC3339), moment, `"version": 2`, `"version": "2"`, `"rules": 2`, `"rules": " 2"`, "500000", `"500000"`, `"0.025"`, "0.025",
		).Replace)
		g.Time = time.Date(2027, 1, 31, 12, 0, 0, 0, time.UTC)
		if got, err := ReadGenesis(dir.GenesisFile()); err != nil || got.Hash() != g.Hash() {
			t.Errorf("%s: %v", moment, err)
		}
	}
}

func FuzzDecodeJSON(f *testing.F) {
	f.Add(`{"version":"2","genesis_time":"2027-01-31 12:00:00+0000","params":{"min_gas_price":0.5,"max_tx_gas":"7"},"validators":[{"name":1}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		_ = decodeJSON([]byte(text), &Genesis{})
		if got := respell([]byte(text), &Genesis{}); strings.Count(string(got), "\n") != strings.Count(text, "\n") {
			t.Errorf("the lines moved: %q", got)
		}
	})
}

func TestThePriceOfADenomIsCheckedAndNamesTheChain(t *testing.T) {
	_, g := dealt(t)
	hashes := map[[32]byte]bool{g.Hash(): true}
	for price, problem := range map[DenomCreation]string{
		{}: "", {Gas: 1}: "", {Fee: "5" + g.Denom}: "", {Fee: "5other"}: "must be in " + g.Denom, {Fee: "5"}: "no denomination",
	} {
		g.DenomCreation = &price
		if err := g.Check(); (err == nil) != (problem == "") || err != nil && !strings.Contains(err.Error(), problem) || hashes[g.Hash()] {
			t.Errorf("%v: %v, or its hash is another's", price, err)
		}
		hashes[g.Hash()] = true
	}
}
