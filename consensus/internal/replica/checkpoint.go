package replica

import (
	"fmt"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/rota"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// Back-off runs this many fallbacks back to back, then as many times more, up to maxBackOff.
const (
	backOffFactor = 5
	maxBackOff    = 125
)

// Checkpoint is all that consensus needs of the committed chain.
type Checkpoint struct {
	wire.ID // of the last committed block
	Rota    rota.Rota
	streak  uint64 // fallback blocks since the last steady-state one
	quiet   uint64 // blocks since the last that is pressing
}

// Genesis returns the checkpoint of an epoch that starts after the given height and hash.
func Genesis(height uint64, anchor chain.Hash) []byte {
	return (&Checkpoint{ID: wire.ID{Height: height, Hash: anchor}}).encode()
}

func (c *Checkpoint) encode() []byte {
	b := c.Append(append(make([]byte, 0, 64), wire.Version))
	return c.Rota.Append(codec.AppendUint(codec.AppendUint(b, c.streak), c.quiet))
}

// decodeCheckpoint reads a checkpoint of n validators.
func decodeCheckpoint(data []byte, n int) (Checkpoint, error) {
	r := codec.NewReader(data)
	wire.ReadVersion(r)
	c := Checkpoint{ID: wire.ReadID(r), streak: r.Uint(), quiet: r.Uint(), Rota: rota.Read(r, n)}
	if err := r.Done(); err != nil {
		return Checkpoint{}, fmt.Errorf("consensus checkpoint: %w", err)
	}
	return c, nil
}

// BackingOff reports whether the next fallback should follow without waiting for the steady state.
// That gets its chance after one fallback, then after 5 more, then 25, then every 125.
func (c *Checkpoint) BackingOff() bool {
	rest := c.streak
	for run := uint64(1); run < maxBackOff && rest > 0; run *= backOffFactor {
		if rest < run {
			return true
		}
		rest -= run
	}
	return rest%maxBackOff != 0
}

// advance moves to the next committed block, and reports whether the rota's members may have changed.
func (c *Checkpoint) advance(b *wire.Block, cfg *machine.Config) bool {
	// A validator that misses one of many hurried fallbacks has cost nobody a timeout.
	changed := c.Rota.Apply(b, cfg.Validators, cfg.Origins, !c.BackingOff())
	c.ID, c.quiet = b.ID, quietAfter(c.quiet, b)
	if c.streak++; !b.Fallback {
		c.streak = 0
	}
	return changed
}

// quietAfter counts the blocks since one that presses the next leaders to propose at once: one with
// work to commit, or the first of a view, after which the steady state has to prove itself.
func quietAfter(quiet uint64, b *wire.Block) uint64 {
	if len(b.Batches) > 0 || b.Fallback || b.Round == 1 {
		return 0
	}
	return quiet + 1
}
