// Package handover says for how long the batches of an ended epoch, and of a validator that has left, still count.
package handover

import (
	"sort"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

// A hand-over lasts until both have passed, so that neither a pause nor a burst of blocks cuts it short.
const (
	Span   = time.Minute // of block time
	Blocks = 60
)

// Leaver is a validator that has left.
type Leaver struct {
	Params chain.Params // of its last epoch
	End    chain.Header // that epoch's last block
}

// Over reports whether the hand-over has ended by a block.
func (l *Leaver) Over(at *chain.Header) bool { return Over(l.End.Height, l.End.Time, at) }

// Over reports whether a hand-over that began at a height and a time has ended by a block.
func Over(height uint64, began time.Time, at *chain.Header) bool {
	return at.Height >= height+Blocks && at.Time.Sub(began) >= Span
}

// Headers are the executed blocks that a node keeps.
type Headers interface {
	Earliest() uint64
	Header(height uint64) (chain.Header, error)
}

// Leavers returns, by ID, those whose hand-over goes on at tip. One whose end is not kept counts as over.
func Leavers(epochs []chain.Epoch, tip *chain.Header, kept Headers) map[int]*Leaver {
	current, leavers := &epochs[len(epochs)-1], map[int]*Leaver{}
	for i := len(epochs) - 2; i >= 0; i-- {
		end, found := lastOf(epochs[i].Number, tip, kept)
		leaver := &Leaver{Params: epochs[i].Params, End: end}
		if !found || leaver.Over(tip) {
			break
		}
		for _, v := range epochs[i].Validators {
			if current.IndexOfID(v.ID) < 0 && leavers[v.ID] == nil {
				leavers[v.ID] = leaver
			}
		}
	}
	return leavers
}

func lastOf(epoch uint64, tip *chain.Header, kept Headers) (last chain.Header, found bool) {
	first := kept.Earliest()
	if tip.Epoch == epoch || first == 0 {
		return *tip, tip.Epoch == epoch
	}
	within := sort.Search(int(tip.Height+1-first), func(i int) bool {
		header, err := kept.Header(first + uint64(i))
		return err == nil && header.Epoch > epoch
	})
	last, err := kept.Header(first + uint64(within) - 1)
	return last, err == nil && last.Epoch == epoch
}
