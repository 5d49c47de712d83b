package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/statesync"
	"github.com/dittochain/ditto/vm"
)

// Difference is the first key on which a node's state and the certified one disagree.
type Difference struct {
	Height       uint64
	Key          []byte // nil if the states agree, so that the results differ
	Ours, Theirs []byte // nil if the key is absent
}

// Compare looks into a node that has stopped because its state differs from a certificate. It fetches
// the certified state from the validator named peer, or from any if that is empty.
func Compare(ctx context.Context, options Options, peer string) (difference Difference, err error) {
	err = withStores(ctx, options, func(n *Node, s *stores) error {
		diverged, err := certify.LoadDiverged(s.stateDB)
		if err != nil {
			return err
		} else if diverged == nil {
			return errors.New("this node agrees with every state certificate that it has seen: there is nothing to compare")
		}
		dir := n.dir.StateDir() + ".certified"
		if err := n.fs.RemoveAll(dir); err != nil {
			return err
		}
		db, err := n.openStateDB(dir)
		if err != nil {
			return err
		}
		err = n.withPeers(s.judge.Current().Epoch, peer, func(client *statesync.Client) error {
			write := db.NewBatch()
			defer write.Close()
			if err := statesync.Copy(db, write, &diverged.Theirs, client.Source(n.ctx, diverged.Theirs.Height)); err != nil {
				return fmt.Errorf("fetch the certified state of height %d: %w", diverged.Theirs.Height, err)
			}
			return write.Commit(pebble.NoSync)
		})
		if err == nil {
			difference, err = n.firstDifference(s.vm, db, diverged.Theirs.Height)
		}
		return errors.Join(err, db.Close(), n.fs.RemoveAll(dir))
	})
	return difference, err
}

func (n *Node) firstDifference(ours *vm.VM, certified *pebble.DB, height uint64) (d Difference, err error) {
	theirs, err := vm.Open(vm.Config{DB: certified, Genesis: n.vmGenesis()})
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
