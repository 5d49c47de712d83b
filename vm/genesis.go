package vm

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
)

// Genesis is the state before the first block.
type Genesis struct {
	ChainID  string
	Prefix   string // of addresses
	Denom    string // of fees
	Time     time.Time
	Params   chain.Params // until SetParams; they are no part of the state
	Balances []Balance
	Epoch    *chain.Epoch // the first, for its rules version, authority and payout addresses; nil has rules version 1

	DenomCreation *DenomCreation // nil for the default
	Imported      *Imported      // the state that Balances add to; nil starts from nothing, at height 0
}

// DenomCreation is what a new denom of the token factory costs.
type DenomCreation struct {
	Fee string // such as "5ustake", or empty
	Gas uint64
}

func (d *DenomCreation) params() (*pb.FactoryParams, error) {
	if d == nil {
		return nil, nil
	}
	fee, err := tx.ParseCoins(d.Fee)
	params := &pb.FactoryParams{DenomCreationGasConsume: d.Gas}
	for _, coin := range fee {
		params.DenomCreationFee = append(params.DenomCreationFee, &pb.Coin{Denom: coin.Denom, Amount: coin.Amount.Dec()})
	}
	return params, err
}

// Balance is what an account starts with.
type Balance struct {
	Address string
	Coins   string // such as "5ustake,7uatom"
}

// start writes genesis into an empty state, or checks that the state is of this chain and of rules that we know.
func (v *VM) start(db *pebble.DB, genesis *Genesis) error {
	if _, exists := v.store.Height(); !exists && genesis.Imported != nil {
		return v.startImported(db, genesis)
	}
	view := v.store.Latest()
	defer view.Close()
	if _, exists := v.store.Height(); exists {
		value, _ := view.Get([]byte(schema.ChainKey))
		stored, err := schema.DecodeChain(value)
		if err == nil && stored != v.runtime.Chain {
			err = fmt.Errorf("the database holds the chain %+v, but genesis describes %+v", stored, v.runtime.Chain)
		}
		value, _ = view.Get([]byte(schema.TermsKey))
		_, unknownRules := schema.DecodeTerms(value)
		return cmp.Or(view.Err(), err, unknownRules)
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
	terms, err := v.termsOf(genesis.Epoch)
	if err != nil {
		return err
	}
	start := module.Genesis{Balances: make([]module.Balance, len(genesis.Balances)), Imported: genesis.Imported != nil}
	for i, balance := range genesis.Balances {
		start.Balances[i] = module.Balance(balance)
	}
	if start.FactoryParams, err = genesis.DenomCreation.params(); err != nil {
		return fmt.Errorf("the fee for a new denom: %w", err)
	}
	r := exec.NewRunner(v.runtime)
	r.Begin(layer, module.Header{Time: uint64(genesis.Time.UnixNano()), Terms: terms})
	return r.Genesis(&start)
}
