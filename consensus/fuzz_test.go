package consensus_test

import (
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/codec"
)

// FuzzReceive lets validator 0 say anything, at any moment of a run that goes through fallbacks. The
// others must not panic, differ or stop. The input is a list of messages, each behind a pause.
func FuzzReceive(f *testing.F) {
	names := []string{"ditto", "vaba", "jolteon", "diembft"}
	start := func(t testing.TB, protocol uint8, ids ...int) *rig.Cluster {
		c := rig.New(t, protocols[names[int(protocol)%len(names)]], 4, 0)
		c.Keys.Made = map[wire.Signature]bool{}
		c.Boot(ids...)
		c.Drop = func(p *rig.Packet) bool { return rig.Proposals(p) && p.Block.Round == 3 }
		c.Submit(1)
		return c
	}
	for protocol := range uint8(len(names)) {
		c := start(f, protocol, 0, 1, 2, 3)
		c.Run(2500 * time.Millisecond)
		var honest []byte
		last := rig.Start
		for _, p := range c.Sent {
			if p.From == 0 && p.To == 1 {
				honest = codec.AppendBytes(codec.AppendUint(honest, uint64(p.Sent.Sub(last)/rig.Delay)), p.Encode())
				last = p.Sent
			}
		}
		f.Add(protocol, honest)
		for _, m := range []wire.Message{
			{Kind: wire.Fetch, Number: 1, ID: block1.ID}, page(block1, block2), {Kind: wire.Follow}, {Kind: wire.Recover, View: 1},
			{Kind: wire.Reminder, ID: block1.ID}, {Kind: wire.Report}, lockedValue(2, 1, block1), preVoteNo(1)(0),
		} {
			f.Add(protocol, codec.AppendBytes([]byte{4}, m.Encode()))
		}
	}
	f.Fuzz(func(t *testing.T, protocol uint8, input []byte) {
		c := start(t, protocol, 1, 2, 3)
		for r, count := codec.NewReader(input), 0; r.Len() > 0 && count < 64; count++ {
			c.Run(time.Duration(r.Int(300)) * rig.Delay)
			message := r.Bytes(len(input))
			for to := 1; to <= 3; to++ {
				_ = c.Inject(0, to, message) // most are refused
			}
		}
		c.Drop = nil
		c.Order(time.Minute, 1)
	})
}
