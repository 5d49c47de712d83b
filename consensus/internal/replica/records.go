package replica

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/codec"
)

// An observer never writes the promises, so a validator may run as one and then go on.
const (
	highKey     = "high"
	decisionKey = "decision"
	promisesKey = "promises"
	blockPrefix = "block/"
)

// Promises is what a validator has bound itself to in the steady state.
type Promises struct {
	Voted    wire.ID   // it votes only above this
	Proposed wire.Rank // it proposes only above this
	Closed   uint64    // it has timed out of all views below this, or in a baseline all rounds
	Locked   uint64    // DiemBFT: it votes for no block whose parent's round is below this
}

// records tracks what Take has to save.
type records struct {
	Promises Promises

	saved         Promises
	highChanged   bool
	blocksChanged bool
}

// NewRecord starts the value of a record.
func NewRecord() []byte { return append(make([]byte, 0, 104), wire.Version) }

// Save puts a record, which is synced before anything more is sent.
func (r *Replica) Save(key string, value []byte) {
	r.put(key, value)
	r.effects.Sync = true
}

// Delete removes a record.
func (r *Replica) Delete(key string) { r.put(key, nil) }

func (r *Replica) put(key string, value []byte) {
	if r.effects.Save == nil {
		r.effects.Save = make([]machine.Record, 0, 4)
	}
	r.effects.Save = append(r.effects.Save, machine.Record{Key: key, Value: value})
}

// flush saves what has changed. A promise syncs the high QC and the blocks along with itself.
func (r *Replica) flush() {
	if r.highChanged {
		r.put(highKey, r.High.Append(NewRecord()))
	}
	for i := 0; r.blocksChanged && i < len(r.held); i++ {
		if b := &r.held[i]; b.key == "" {
			b.key = blockPrefix + hex.EncodeToString(b.Hash[:])
			r.put(b.key, b.Raw)
		}
	}
	if p := &r.Promises; *p != r.saved {
		record := p.Proposed.Append(p.Voted.Append(NewRecord()))
		r.Save(promisesKey, codec.AppendUint(codec.AppendUint(record, p.Closed), p.Locked))
	}
	r.saved, r.highChanged, r.blocksChanged = r.Promises, false, false
}

func (r *Replica) load() error {
	for _, record := range r.Config.Saved {
		if !strings.HasPrefix(record.Key, blockPrefix) {
			continue
		}
		b, err := wire.DecodeBlock(record.Value)
		if err != nil {
			return fmt.Errorf("consensus record %q: %w", record.Key, err)
		}
		r.byHash[b.Hash], r.held = b, append(r.held, heldBlock{b, record.Key})
	}
	r.prune()
	return r.Load(func(key string) func(*codec.Reader) {
		switch key {
		case highKey:
			return func(in *codec.Reader) { r.High = wire.ReadQC(in) }
		case decisionKey:
			return func(in *codec.Reader) { r.Decision, _ = ReadMessage(in) }
		case promisesKey:
			return func(in *codec.Reader) {
				r.Promises = Promises{Voted: wire.ReadID(in), Proposed: wire.ReadRank(in), Closed: in.Uint(), Locked: in.Uint()}
				r.saved = r.Promises
			}
		}
		return nil
	})
}

// Load reads each saved record for whose key there is a reader, after its version.
func (r *Replica) Load(readerOf func(key string) func(*codec.Reader)) error {
	for _, record := range r.Config.Saved {
		read := readerOf(record.Key)
		if read == nil {
			continue
		}
		in := codec.NewReader(record.Value)
		wire.ReadVersion(in)
		read(in)
		if err := in.Done(); err != nil {
			return fmt.Errorf("consensus record %q: %w", record.Key, err)
		}
	}
	return nil
}

// ReadMessage reads the message that makes up the rest of a record.
func ReadMessage(in *codec.Reader) (m *wire.Message, encoded []byte) {
	m, encoded = new(wire.Message), in.Take(in.Len())
	if err := m.Decode(encoded); err != nil {
		in.Fail("a bad message (%v)", err)
	}
	return m, encoded
}
