package vm

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/kv"
)

// Genesis is the state at height 0.
type Genesis struct {
	ChainID  string
	Prefix   string // of addresses
	Denom    string // of fees
	Time     time.Time
	Params   chain.Params // until SetParams; they are no part of the state
	Balances []Balance
}

// Balance is what an account starts with. No coins are made later.
type Balance struct {
	Address string
	Coins   string // such as "5ustake,7uatom"
}

// start writes genesis into an empty state, or checks that the state is of this chain.
func (v *VM) start(db *pebble.DB, genesis *Genesis) error {
	view := v.store.Latest()
	defer view.Close()
	if _, exists := v.store.Height(); exists {
		value, _ := view.Get([]byte(schema.ChainKey))
		stored, err := schema.DecodeChain(value)
		if err == nil && stored != v.runtime.Chain {
			err = fmt.Errorf("the database holds the chain %+v, but genesis describes %+v", stored, v.runtime.Chain)
		}
		return cmp.Or(view.Err(), err)
	}
	var layer kv.Layer
	layer.Reset(view)
	if err := v.fill(&layer, genesis); err != nil {
		return fmt.Errorf("genesis: %w", err)
	}
	batch := db.NewBatch()
	defer batch.Close()
	if _, err := v.store.Stage(batch, 0, layer.Changes()); err != nil {
		return err
	}
	if err := batch.Commit(pebble.Sync); err != nil {
		return err
	}
	v.store.Committed()
	return nil
}

func (v *VM) fill(layer *kv.Layer, genesis *Genesis) error {
	if genesis.Time.Unix() < 0 {
		return errors.New("its time is missing or before 1970")
	}
	layer.Set([]byte(schema.ChainKey), v.runtime.Encode())
	layer.Set([]byte(schema.TimeKey), schema.AppendNumber(nil, uint64(genesis.Time.UnixNano())))
	r := v.runtime.NewRunner()
	r.Begin(layer, exec.Header{})
	for _, balance := range genesis.Balances {
		address, err := tx.DecodeAddress(genesis.Prefix, balance.Address)
		if err != nil {
			return err
		}
		if _, exists := r.Account(address); exists {
			return fmt.Errorf("%s has two balances", balance.Address)
		}
		coins, err := tx.ParseCoins(balance.Coins)
		if err == nil {
			err = r.Mint(address, coins)
		}
		if err != nil {
			return fmt.Errorf("balance of %s: %w", balance.Address, err)
		}
		layer.Settle()
	}
	return r.Err()
}
