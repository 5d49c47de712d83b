package admin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"net"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/statesync"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/vm"
)

// Difference is node.Difference.
type Difference struct {
	Height            uint64
	Key, Ours, Theirs []byte
}

// Compare fetches the certified state that a stopped node disagrees with, from one validator or from any.
func Compare(ctx context.Context, node daemon.Config, peer string) (difference Difference, err error) {
	listen := func() (net.Listener, error) { return node.Transport.Listen(node.Home.Config.PeerListen) }
	err = withStores(ctx, node, func(ctx context.Context, s *stores.Stores) error {
		diverged, err := certify.LoadDiverged(s.StateDB)
		if err != nil {
			return err
		} else if diverged == nil {
			return errors.New("this node agrees with every state certificate that it has seen: there is nothing to compare")
		}
		theirs := &diverged.Theirs
		return s.Scratch(func(db *pebble.DB) error {
			err := node.WithPeers(ctx, &s.Judge.Current().Epoch, peer, listen, func(client *statesync.Client) error {
				write := db.NewBatch()
				defer write.Close()
				if err := statesync.Copy(db, write, theirs, client.Source(ctx, theirs.Height)); err != nil {
					return fmt.Errorf("fetch the certified state of height %d: %w", theirs.Height, err)
				}
				return write.Commit(pebble.NoSync)
			})
			if err == nil {
				difference, err = firstDifference(s.VM, vm.Config{DB: db, Genesis: stores.VMGenesis(node.Home.Genesis)}, theirs.Height)
			}
			return err
		})
	})
	return difference, err
}

func firstDifference(ours *vm.VM, certified vm.Config, height uint64) (d Difference, err error) {
	theirs, err := vm.Open(certified)
	if err != nil {
		return d, err
	}
	var walkErr error
	walk := func(state *vm.VM) (func() ([]byte, []byte, bool), func()) {
		return iter.Pull2(func(yield func(key, value []byte) bool) {
			err := state.Walk(height, nil, func(key, value []byte) bool { return yield(key, append([]byte{}, value...)) })
			walkErr = errors.Join(walkErr, err)
		})
	}
	nextOurs, stopOurs := walk(ours)
	nextTheirs, stopTheirs := walk(theirs)
	for d.Height = height; d.Key == nil; {
		ourKey, ourValue, weHave := nextOurs()
		theirKey, theirValue, theyHave := nextTheirs()
		if !weHave && !theyHave {
			break
		}
		switch order := bytes.Compare(ourKey, theirKey); {
		case !theyHave || (weHave && order < 0):
			d.Key, d.Ours = bytes.Clone(ourKey), ourValue
		case !weHave || order > 0:
			d.Key, d.Theirs = bytes.Clone(theirKey), theirValue
		case !bytes.Equal(ourValue, theirValue):
			d.Key, d.Ours, d.Theirs = bytes.Clone(ourKey), ourValue, theirValue
		}
	}
	stopOurs()
	stopTheirs()
	return d, errors.Join(walkErr, theirs.Close())
}
