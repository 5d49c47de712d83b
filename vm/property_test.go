package vm

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module/all"
)

// contents returns the whole state.
func (c *testChain) contents() map[string]string {
	view := c.store.Latest()
	defer view.Close()
	var layer kv.Layer
	layer.Reset(view)
	cursor, state := layer.Scan([]byte{0}, []byte{0xff}, false), map[string]string{}
	defer cursor.Pause()
	for entry, ok := cursor.Next(); ok; entry, ok = cursor.Next() {
		state[entry.Key] = string(entry.Value)
	}
	check(layer.Err())
	return state
}

// holdings adds up the balances in a state, and returns them beside the supplies, by denom.
func holdings(state map[string]string) (held, supply map[string]uint256.Int) {
	held, supply = map[string]uint256.Int{}, map[string]uint256.Int{}
	for key, value := range state {
		switch key[0] {
		case schema.Accounts:
			add(held, tx.Coin{Denom: devnet.Denom, Amount: must(schema.DecodeAccount([]byte(value))).Balance})
		case schema.Balances:
			add(held, tx.Coin{Denom: key[2+key[1]:], Amount: schema.DecodeAmount([]byte(value))})
		case schema.Supplies:
			add(supply, tx.Coin{Denom: key[1:], Amount: schema.DecodeAmount([]byte(value))})
		}
	}
	return held, supply
}

func add(sums map[string]uint256.Int, coins ...tx.Coin) {
	for _, coin := range coins {
		sum := sums[coin.Denom]
		if _, overflow := sum.AddOverflow(&sum, &coin.Amount); overflow {
			panic("more than 256 bits of " + coin.Denom)
		}
		sums[coin.Denom] = sum
	}
}

// wantConserved holds the balances to the supplies, and those to what events say was burned or minted.
func wantConserved(t *testing.T, before, after map[string]string, result chain.TxResult) {
	t.Helper()
	held, supply := holdings(after)
	if !maps.Equal(held, supply) {
		t.Fatalf("the balances add up to %v, and the supplies are %v", held, supply)
	}
	_, earlier := holdings(before)
	for _, event := range result.Events {
		if sums := map[string]map[string]uint256.Int{"burn": supply, "coinbase": earlier}[event.Type]; sums != nil {
			add(sums, coins(attribute(chain.TxResult{Events: []chain.Event{event}}, event.Type, "amount"))...)
		}
	}
	if !maps.Equal(supply, earlier) {
		t.Fatalf("the supplies went from %v to %v unannounced", earlier, supply)
	}
}

func wantOnlyFeeAndSequence(t *testing.T, before, after map[string]string, failed *Tx) {
	t.Helper()
	want := maps.Clone(before)
	change := func(address []byte, edit func(*schema.Account)) {
		key := string(schema.AppendAccountKey(nil, address))
		account := must(schema.DecodeAccount([]byte(want[key])))
		edit(&account)
		want[key] = string(account.Encode())
	}
	change(failed.Signers()[0].Address[:], func(a *schema.Account) {
		a.Balance.Sub(&a.Balance, failed.Fee())
		a.Sequence, a.PubKey = a.Sequence+1, failed.tx.Credentials[0].PubKey
	})
	change(schema.ModuleAddress(schema.FeeCollector), func(a *schema.Account) { a.Balance.Add(&a.Balance, failed.Fee()) })
	want[schema.TimeKey] = after[schema.TimeKey]
	for _, keys := range []map[string]string{want, after} {
		for key := range keys {
			_, wanted := want[key]
			if value, exists := after[key]; value != want[key] || exists != wanted {
				t.Fatalf("a failed transaction changed the key %q", key)
			}
		}
	}
}

func wantOwned(t *testing.T, state map[string]string) {
	t.Helper()
	prefixes := []string{schema.ChainKey, schema.TimeKey, schema.TermsKey}
	for _, m := range all.Table.Modules {
		prefixes = append(prefixes, m.Keys...)
	}
	for key := range state {
		if !slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(key, prefix) }) {
			t.Errorf("no module owns the key %q", key)
		}
	}
}

func TestEveryModuleConservesCoinsAndFailsCleanly(t *testing.T) {
	succeeded, failed := map[string]int{}, map[string]int{}
	for seed := range *seeds {
		w := newWorld(t, 1+seed, governed(alice, carol, stranger(0), stranger(1)))
		before := w.c.contents()
		for range 400 {
			if (w.c.Height()+1)%60 == 0 { // the payout gets a block of its own
				w.c.block()
				wantConserved(t, before, w.c.contents(), chain.TxResult{})
				before = w.c.contents()
			}
			next := w.next()
			outcome := w.c.block(next)
			check(outcome.Skipped[0])
			after, counts := w.c.contents(), succeeded
			wantConserved(t, before, after, outcome.Results[0])
			if outcome.Results[0].Code != 0 {
				wantOnlyFeeAndSequence(t, before, after, next)
				counts = failed
			}
			for _, url := range w.sent {
				counts[url]++
			}
			before = after
		}
		wantOwned(t, before)
		wantAllMoved(t, before, wantMovable(t, w.c).contents())
	}
	for _, url := range pb.MsgURLs() {
		if succeeded[url] == 0 || failed[url] == 0 {
			t.Errorf("%s succeeded %d times and failed %d: it needs a module, and a generator that does both", url, succeeded[url], failed[url])
		}
	}
}
