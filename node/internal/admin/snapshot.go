package admin

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/statesync"
	"github.com/dittochain/ditto/node/internal/stores"
)

// ExportSnapshot writes the last certified state of a stopped node, and returns its height.
func ExportSnapshot(ctx context.Context, node daemon.Config, w io.Writer) (height uint64, err error) {
	err = withStores(ctx, node, func(ctx context.Context, s *stores.Stores) error {
		latest, err := certify.LoadLatest(s.StateDB)
		if err != nil {
			return err
		} else if latest == nil {
			return errors.New("this node has no certified state yet: let it run for a few seconds first")
		}
		snapshot, err := s.VM.Snapshot(ctx, latest.Height)
		if err != nil {
			return err
		}
		defer snapshot.Close()
		height = latest.Height
		return statesync.WriteFile(w, latest, snapshot)
	})
	return height, err
}

// ImportSnapshot verifies a snapshot and makes it the state of a stopped node that is behind it.
func ImportSnapshot(ctx context.Context, node daemon.Config, r io.Reader) (height uint64, err error) {
	genesis := node.Home.Genesis
	err = withStores(ctx, node, func(_ context.Context, s *stores.Stores) error {
		group, err := genesis.Group(genesis.Validators)
		if err != nil {
			return err
		}
		certified, source, err := statesync.ReadFile(r, genesis.ChainID, node.Signer.Verifier(group))
		if err != nil {
			return err
		}
		if height = certified.Height; height <= s.Tip.Height {
			return fmt.Errorf("it is of height %d, and this node is at %d: delete %s first to go back", height, s.Tip.Height, node.Home.Dir.StateDir())
		}
		if err := s.CloseState(); err != nil {
			return err
		}
		return s.ReplaceState(func(db *pebble.DB) error { return statesync.Restore(db, certified, source) })
	})
	return height, err
}
