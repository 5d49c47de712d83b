package statesync

import (
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/vm"
)

func TestNoPeerUsesUpAnotherValidatorsRoomForSnapshots(t *testing.T) {
	db := fixture.DB(t, vfs.NewMem())
	genesis := vm.Genesis{ChainID: devnet.ChainID, Prefix: devnet.Prefix, Denom: devnet.Denom, Time: time.Unix(1, 0), Params: chain.DefaultParams()}
	state := fixture.Must(vm.Open(vm.Config{DB: db, Genesis: genesis}))
	defer state.Close()
	for height := uint64(1); height <= 20; height++ {
		write := db.NewBatch()
		fixture.Must(state.Execute(write, vm.Block{Height: height, Time: time.Unix(int64(1+height), 0)}))
		fixture.Must(0, write.Commit(nil))
		state.Committed()
	}
	s := NewServer(ServerConfig{Validators: 4, VM: state})
	defer s.Close()
	served := func(peer int, height uint64) bool { return s.chunk(t.Context(), peer, height, chain.Hash{}) != nil }

	const honest, faulty, follower = 1, 3, 4
	served(honest, 20)
	for height := uint64(1); height < 9; height++ {
		if !served(faulty, height) || served(follower, 10+height) != (height <= followerSnapshots) {
			t.Fatal("at height ", height)
		}
	}
	open := 0
	for _, p := range s.pins {
		if p.snapshot != nil {
			open++
		}
	}
	if open != 2+followerSnapshots || s.pins[20].snapshot == nil || !served(2, 19) {
		t.Fatal("open snapshots: ", open)
	}
}
