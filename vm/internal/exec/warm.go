package exec

import (
	"slices"

	"github.com/dittochain/ditto/internal/ledger"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Gas cannot depend on what a node has cached, so the state says which codes are warm: those last uploaded
// or loaded, up to wasm.WarmWeight. A call to a warm code reads that code's record alone, so it conflicts
// with nothing but the code's turning cold.

func (r *Runner) loadOf(checksum [32]byte) (ledger.Load, bool) {
	r.key = ledger.AppendLoadKey(r.key[:0], checksum)
	return load(r, ledger.DecodeLoad)
}

// payForLoad makes a code warm, if it is not.
func (r *Runner) payForLoad(checksum [32]byte) error {
	record, _ := r.loadOf(checksum)
	if !record.Cold {
		return nil
	}
	// The contract that a client asks is loaded for free, so that no code is too large to answer.
	if askedByClient := r.forClient && !r.simulating && r.queryDepth == 1; !askedByClient {
		if err := r.charge(record.Gas, "Loading a contract that is cold"); err != nil {
			return err
		}
	}
	r.warm(checksum, record)
	return nil
}

// warmUpload makes stored code warm. Its price for compiling covers the load.
func (r *Runner) warmUpload(checksum [32]byte, code []byte, info *wasm.Info) (err error) {
	record, exists := r.loadOf(checksum)
	if exists && !record.Cold {
		return nil
	}
	if !exists {
		if r.simulating {
			r.drafts = append(r.drafts, checksum)
		}
		cost := info.Cost
		if info.Initializes && !r.callsNothing {
			if cost, err = r.Engine.Measure(checksum, code, r.purpose(checksum)); err != nil {
				return err
			}
		}
		record = ledger.Load{Weight: cost.Weight, Gas: cost.Gas}
	}
	r.warm(checksum, record)
	return nil
}

// warm adds a code to the warm ones, and turns the oldest cold to make room.
func (r *Runner) warm(checksum [32]byte, record ledger.Load) {
	record.Cold = false
	r.Store.Set(ledger.AppendLoadKey(nil, checksum), record.Encode())
	list, _ := r.Store.Get([]byte(ledger.WarmKey))
	weight, kept := record.Weight, len(list)
	for end := len(list); end >= len(checksum); end -= len(checksum) {
		start := end - len(checksum)
		older := [32]byte(list[start:end])
		other, _ := r.loadOf(older)
		if weight += other.Weight; weight <= wasm.WarmWeight {
			kept = start
			continue
		}
		other.Cold = true
		r.Store.Set(ledger.AppendLoadKey(nil, older), other.Encode())
	}
	r.Store.Set([]byte(ledger.WarmKey), slices.Concat(list[kept:], checksum[:]))
}

func (r *Runner) purpose(checksum [32]byte) wasm.Purpose {
	switch {
	case slices.Contains(r.drafts, checksum):
		return wasm.ForDraft
	case r.forClient:
		return wasm.ForQuery
	}
	return wasm.ForBlock
}
