package admin

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/vm"
)

// WriteExport writes the state of a stopped node at a height, or at its latest for 0, and returns that height.
func WriteExport(ctx context.Context, node daemon.Config, height uint64, w io.Writer) (uint64, error) {
	g := node.Home.Genesis
	err := withStores(ctx, node, func(ctx context.Context, s *stores.Stores) error {
		switch diverged, err := certify.LoadDiverged(s.StateDB); {
		case err != nil:
			return err
		case diverged != nil:
			return fmt.Errorf("this state is not the chain's, so export from another node: %w", diverged)
		case s.VM == nil:
			return stores.ErrNoState
		case height == 0:
			height = s.VM.Height()
		}
		origin := vm.Origin{ChainIDs: []string{g.ChainID}}
		switch im := g.Imported; {
		case im == nil:
		case s.VM.Height() == g.Height(): // once a block has run, this chain's id is used up at any height
			origin.ChainIDs, origin.Time = im.ChainIDs, im.Time
		default:
			origin.ChainIDs = append(slices.DeleteFunc(slices.Clone(im.ChainIDs), func(id string) bool { return id == g.ChainID }), g.ChainID)
		}
		return s.VM.Export(ctx, height, origin, w)
	})
	return height, err
}
