package pool

import (
	"context"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/sdk/tx"
)

// bulky never pays: the tests skip it.
func bulky(kib int) []byte {
	return fixture.Send(2, 1000, func(t *tx.Tx) {
		msg := []byte(`"` + strings.Repeat("x", kib<<10) + `"`)
		t.Msgs, t.Gas = []tx.Msg{tx.Execute{Sender: devnet.Address(2), Contract: devnet.Address(0), Msg: msg}}, uint64(kib)*7200+100_000
	})
}

// No time passes, so the bound is the room and twice what the chain was paid for.
func TestTinyUploadsBuyNoMoreThanTheyPayFor(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		const gas = 40_000
		uploads := fixture.Send(1, 0, fixture.WithGas(gas), func(t *tx.Tx) {
			t.Msgs = nil
			for range 4 {
				t.Msgs = append(t.Msgs, tx.StoreCode{Sender: devnet.Address(1), Wasm: []byte("\x00asm")})
			}
		})
		waste := fixture.Draft(3, 0, bulky(1800))
		number, unpaid, rounds := uint64(0), 0, 0
		for ; rounds < 60 && p.Room(3).Debt < 8; rounds++ {
			waste.Number, number = number+1, number+2
			p.push(fixture.Sign(waste))
			p.run(context.Canceled, p.Propose(nil)...)
			unpaid += len(waste.Txs[0])
			p.push(fixture.Sign(fixture.Draft(3, number, uploads)))
			p.run(nil, p.Propose(nil)...) // it fails, and pays
		}
		if bound := 10 * chain.DefaultParams().MaxBlockBytes; unpaid > bound {
			t.Errorf("%d MiB went unpaid for fees of %d (they would cost %d), and the debt is %.2f blocks",
				unpaid>>20, rounds*gas/40, unpaid*7/40, p.Room(3).Debt)
		}
	})
}

// The batches claim epoch 0, whose transactions could have 2 MiB. Blocks now have 256 KiB.
func TestAnEarlierEpochsLimitsDoNotWidenTheRoom(t *testing.T) {
	const blockBytes = 256 << 10
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		waste, unpaid := fixture.Draft(3, 0, bulky(2040)), 0
		for p.Room(3).Debt < 8 {
			waste.Number++
			p.push(fixture.Sign(waste))
			p.run(context.Canceled, p.Propose(nil)...)
			unpaid += len(waste.Txs[0])
		}
		if unpaid > 16*blockBytes {
			t.Errorf("%d blocks of bytes made a debt of %.1f blocks", unpaid/blockBytes, p.Room(3).Debt)
		}
	}, func(cfg *Config) {
		next := cfg.Judge.Current().Epoch
		next.Number, next.Rules = 1, rules.Newest
		next.Params.MaxTxBytes, next.Params.MaxBatchBytes, next.Params.MaxBlockBytes = blockBytes, blockBytes, blockBytes
		fixture.Must(0, cfg.Judge.Enter(next))
	})
}

func TestOneBatchDoesNotFillAProposersRoomWhereBlocksAreSmall(t *testing.T) {
	p := newPool(t, func(cfg *Config) {
		params := chain.DefaultParams()
		params.MaxTxBytes, params.MaxBatchBytes, params.MaxBlockBytes = 256<<10, 256<<10, 256<<10
		cfg.Judge = fixture.Judge(params)
	})
	p.push(junk(1, 1))
	p.push(junk(2, 1))
	if !p.fetch(0, junk(1, 0)) || !p.fetch(0, junk(2, 0)) {
		t.Fatal(p.Room(3))
	}
}
