package sim

import (
	"fmt"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

func (w *world) logf(format string, args ...any) {
	if w.trace != nil {
		fmt.Fprintf(w.trace, "%11.6f %s\n", w.now.Seconds(), fmt.Sprintf(format, args...))
	}
}

func idOf(block *consensus.Committed) wire.ID {
	return wire.ID{Rank: wire.Rank{View: block.View, Round: block.Round}, Height: block.Height, Hash: block.Hash}
}

func describeID(id wire.ID) string {
	return fmt.Sprintf("%X(view %d, round %d, height %d)", id.Hash[:3], id.View, id.Round, id.Height)
}

// describe shows the fields that a message has set, leaving out its signatures.
func describe(message []byte) string {
	var m wire.Message
	if err := m.Decode(message); err != nil {
		return "garbage"
	}
	text := []byte(m.Kind.String())
	add := func(set bool, name string, value any) {
		if set {
			text = fmt.Appendf(text, " %s=%v", name, value)
		}
	}
	add(m.View > 0, "view", m.View)
	add(m.Wave > 0, "wave", m.Wave)
	add(m.Number > 0, "number", m.Number)
	add(m.ID != wire.ID{}, "id", describeID(m.ID))
	add(m.QC != wire.QC{}, "qc", describeID(m.QC.ID))
	add(m.Hash != chain.Hash{}, "hash", m.Hash.String()[:6])
	add(len(m.Unlocks) > 0, "unlocks", len(m.Unlocks))
	add(len(m.Blocks) > 0, "blocks", len(m.Blocks))
	if m.Block != nil {
		add(true, "block", describeID(m.Block.ID))
		add(true, "parent", describeID(m.Block.Parent.ID))
		add(true, "batches", len(m.Block.Batches))
	}
	if m.TC != nil {
		add(true, "tc", m.TC.Round)
	}
	return string(text)
}

// String shows the statement's tag and fields.
func (s *statement) String() string {
	tag := s.bytes[1 : 1+s.bytes[0]]
	if s.Wave == 0 {
		return fmt.Sprintf("%s %s", tag, describeID(s.ID))
	}
	return fmt.Sprintf("%s %X(view %d, wave %d, sender %d)", tag, s.Hash[:3], s.View, s.Wave, s.Sender)
}
