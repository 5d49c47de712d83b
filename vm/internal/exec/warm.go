package exec

import (
	"slices"
	"time"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Gas cannot depend on what a node has cached, so the state says which codes are warm, up to wasm.WarmWeight.
// A call to a warm code reads that code's record alone, and writes it once a day.

func (r *Runner) today() uint64 { return r.env.Time/uint64(24*time.Hour) + 1 }

func (r *Runner) setLoad(checksum [32]byte, record schema.Load) {
	r.Store.Set(schema.AppendLoadKey(nil, checksum), record.Encode())
}

func (r *Runner) loadOf(checksum [32]byte) (schema.Load, bool) {
	r.key = schema.AppendLoadKey(r.key[:0], checksum)
	return load(r, schema.DecodeLoad)
}

// payForLoad notes a call to a code, and makes it warm if it is not.
func (r *Runner) payForLoad(checksum [32]byte) error {
	record, _ := r.loadOf(checksum)
	first := record.Called != r.today()
	if record.Called = r.today(); !record.Cold {
		if first {
			r.setLoad(checksum, record)
		}
		return nil
	}
	// The contract that a client asks is loaded for free, so that no code is too large to answer.
	if askedByClient := r.forClient && !r.simulating && r.queryDepth == 1; !askedByClient {
		if err := r.charge(record.Gas, "Loading a contract that is cold"); err != nil {
			return err
		}
	}
	r.warm(checksum, record, true)
	return nil
}

// warmUpload makes stored code warm. Its price covers the load, but not the room for a bulky code.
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
		record = schema.Load{Weight: cost.Weight, Gas: cost.Gas, Bulky: cost.Bulky}
	}
	r.warm(checksum, record, !record.Bulky)
	return nil
}

// warm adds a code to the warm ones. If they have no room, either others turn cold or it does.
func (r *Runner) warm(checksum [32]byte, record schema.Load, displace bool) {
	list, _ := r.Store.Get([]byte(schema.WarmKey))
	checksums := slices.Collect(slices.Chunk(list, len(checksum)))
	others := make([]schema.Load, len(checksums))
	for i := range others {
		others[i], _ = r.loadOf([32]byte(checksums[i]))
	}
	displaced := makeRoom(others, record.Weight, r.today())
	record.Cold = displaced && !displace
	if r.setLoad(checksum, record); record.Cold {
		return
	}
	kept := make([]byte, 0, len(list)+len(checksum))
	for i, other := range others {
		if other.Cold {
			r.setLoad([32]byte(checksums[i]), other)
		} else {
			kept = append(kept, checksums[i]...)
		}
	}
	r.Store.Set([]byte(schema.WarmKey), append(kept, checksum[:]...))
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
