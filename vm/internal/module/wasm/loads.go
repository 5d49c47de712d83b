package wasm

import (
	"errors"
	"time"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
)

// The chain itself bears some loads of cold code, so that a fixed gas limit suffices for a code that is seldom called.
const (
	freeLoadWork   = 100_000_000 // at once
	nanosPerRefill = uint64(time.Second) / 5_000_000
)

// loadsRepaidAt returns the time at which the whole allowance is there again.
func (k *Keeper) loadsRepaidAt() uint64 {
	value, _ := k.Store.Get([]byte(loadsKey))
	return max(schema.Number(value), k.Time) + k.freeLoads*nanosPerRefill
}

// errLoadsInTurn ends a run ahead. Each would find the whole allowance, and all but one would be thrown away.
var errLoadsInTurn = errors.New("the allowance for loads is drawn on in order")

// chargeLoad takes work from the allowance if it has that much, and otherwise from the gas. A simulation takes it
// from the gas, since the allowance may be gone by the time of the run.
func (k *Keeper) chargeLoad(work uint64) error {
	if !k.Has(rules.WarmByUse) || k.TxHash == nil || k.Simulation != nil || work+(k.loadsRepaidAt()-k.Time)/nanosPerRefill > freeLoadWork {
		if k.consulting {
			k.Widen(work) // or a sender could make a hook fail, by using the allowance up
		}
		return k.Spend(work, "Loading a contract that is cold")
	}
	if k.Ahead {
		return errLoadsInTurn
	}
	k.freeLoads += work
	return nil
}

// SettleLoads records what a transaction has taken from the allowance. It comes after any rollback, since a load
// takes as long in a transaction that fails.
func (k *Keeper) SettleLoads() {
	if k.freeLoads > 0 {
		k.Store.Set([]byte(loadsKey), schema.AppendNumber(nil, k.loadsRepaidAt()))
		k.freeLoads = 0
	}
}
