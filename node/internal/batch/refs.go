package batch

import (
	"slices"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// AppendRefs appends a list of references to b.
func AppendRefs(b []byte, refs []chain.BatchRef) []byte {
	b = codec.AppendInt(b, len(refs))
	for _, ref := range refs {
		b = append(codec.AppendUint(codec.AppendInt(b, ref.Origin), ref.Number), ref.Hash[:]...)
	}
	return b
}

// ReadRefs reads a list of at most limit references.
func ReadRefs(r *codec.Reader, limit int) []chain.BatchRef {
	refs := make([]chain.BatchRef, r.Count(limit, len(chain.Hash{})))
	for i := range refs {
		refs[i].Origin, refs[i].Number = r.Int(chain.MaxValidatorID), r.Uint()
		r.Fill(refs[i].Hash[:])
	}
	return refs
}

// Cursors holds, by validator ID, the number of each origin's last batch that has had its turn.
type Cursors []uint64

// Last returns the cursor of origin, which is 0 before its first batch.
func (c Cursors) Last(origin int) uint64 {
	if origin < len(c) {
		return c[origin]
	}
	return 0
}

// Advance returns the cursors after refs, and those of refs that run. A reference that is not its
// origin's next is passed over. c itself is left as it is.
func (c Cursors) Advance(refs []chain.BatchRef) (Cursors, []chain.BatchRef) {
	if len(refs) == 0 {
		return c, nil
	}
	after, run := slices.Clone(c), make([]chain.BatchRef, 0, len(refs))
	for _, ref := range refs {
		if ref.Number != after.Last(ref.Origin)+1 {
			continue
		}
		if ref.Origin >= len(after) {
			after = append(after, make(Cursors, ref.Origin+1-len(after))...)
		}
		after[ref.Origin] = ref.Number
		run = append(run, ref)
	}
	return after, run
}

// Append appends the cursors' encoding to b.
func (c Cursors) Append(b []byte) []byte {
	b = codec.AppendInt(b, len(c))
	for _, last := range c {
		b = codec.AppendUint(b, last)
	}
	return b
}

// ReadCursors reads what Append wrote.
func ReadCursors(r *codec.Reader) Cursors {
	c := make(Cursors, r.Count(chain.MaxValidatorID+1, 1))
	for i := range c {
		c[i] = r.Uint()
	}
	return c
}
