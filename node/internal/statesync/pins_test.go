package statesync

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/executor"
)

func TestPinsHoldPruningBackForABoundedTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const step = 5 * time.Second
		const life = uint64(pinLife / step) // in heights, at one a step
		var latest uint64
		s := NewServer(ServerConfig{Latest: func() *certify.Certified {
			return &certify.Certified{Tip: &executor.Tip{Header: chain.Header{Height: latest}}}
		}})
		for latest = 1; latest < 5*life; latest++ {
			// A peer moves on to the next height before its pin runs out.
			s.pin(1 + latest/(life/2))
			if floor := s.Floor(); latest-floor > 2*life {
				t.Fatalf("at height %d, pruning is held at %d", latest, floor)
			}
			time.Sleep(step)
		}
		for offered := latest; latest < offered+life; latest++ {
			s.pin(offered)
			if floor := s.Floor(); floor != offered {
				t.Fatalf("height %d is being fetched, and at %d the floor is %d", offered, latest, floor)
			}
			time.Sleep(step)
		}
	})
}
