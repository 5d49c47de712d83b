package main

import (
	"errors"
	"math"
	"testing"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/contracttest"
)

// start returns a chain in memory, with a counter that alice has created.
func start(t *testing.T, initial int64) (*contracttest.Chain, contract.Address) {
	chain := contracttest.New(t)
	address, err := chain.Instantiate(chain.Account("alice"), counter, Count{initial})
	if err != nil {
		t.Fatal(err)
	}
	return chain, address
}

func expectCount(t *testing.T, chain *contracttest.Chain, address contract.Address, want int64) {
	t.Helper()
	var got Count
	if err := chain.Query(address, `{"get_count":{}}`, &got); err != nil {
		t.Fatal(err)
	}
	if got.Count != want {
		t.Fatalf("the count is %d, want %d", got.Count, want)
	}
}

func TestAnyoneMayIncrement(t *testing.T) {
	chain, address := start(t, 41)
	if _, err := chain.Execute(chain.Account("bob"), address, `{"increment":{}}`); err != nil {
		t.Fatal(err)
	}
	expectCount(t, chain, address, 42)
}

func TestOnlyTheOwnerMayReset(t *testing.T) {
	chain, address := start(t, 41)
	if _, err := chain.Execute(chain.Account("bob"), address, `{"reset":{"count":7}}`); !errors.Is(err, errNotOwner) {
		t.Fatalf("bob's reset gave %v, want %v", err, errNotOwner)
	}
	expectCount(t, chain, address, 41)

	if _, err := chain.Execute(chain.Account("alice"), address, `{"reset":{"count":7}}`); err != nil {
		t.Fatal(err)
	}
	expectCount(t, chain, address, 7)
}

func TestTheCountDoesNotWrap(t *testing.T) {
	chain, address := start(t, math.MaxInt64)
	if _, err := chain.Execute(chain.Account("bob"), address, `{"increment":{}}`); !errors.Is(err, contract.ErrOverflow) {
		t.Fatalf("got %v, want an overflow", err)
	}
}
