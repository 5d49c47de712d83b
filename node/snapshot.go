package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/disk"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/statesync"
)

// withStores runs do on the databases of a node that is not running.
func withStores(ctx context.Context, options Options, do func(*Node, *stores) error) error {
	n, err := load(options)
	if err != nil {
		return err
	}
	defer n.cancel(errStopped)
	defer context.AfterFunc(ctx, func() { n.cancel(errStopped) })()
	s, err := n.openStores()
	if err != nil {
		return err
	}
	return errors.Join(do(n, s), s.close())
}

// ExportSnapshot writes the last certified state of a node that is not running, and returns its height.
// A snapshot holds no keys and nothing of what the node has signed.
func ExportSnapshot(ctx context.Context, options Options, w io.Writer) (height uint64, err error) {
	err = withStores(ctx, options, func(_ *Node, s *stores) error {
		latest, err := certify.LoadLatest(s.stateDB)
		if err != nil {
			return err
		} else if latest == nil {
			return errors.New("this node has no certified state yet: let it run for a few seconds first")
		}
		snapshot, err := s.vm.Snapshot(ctx, latest.Height)
		if err != nil {
			return err
		}
		defer snapshot.Close()
		height = latest.Height
		return statesync.WriteFile(w, latest, snapshot)
	})
	return height, err
}

// ImportSnapshot verifies a snapshot and makes it the state of a node that is not running and is
// behind it. It returns the snapshot's height.
func ImportSnapshot(ctx context.Context, options Options, r io.Reader) (height uint64, err error) {
	err = withStores(ctx, options, func(n *Node, s *stores) error {
		key, err := threshold.ParsePublicKey(n.genesis.GroupKey)
		if err != nil {
			return err
		}
		certified, source, err := statesync.ReadFile(r, n.genesis.ChainID, key)
		if err != nil {
			return err
		}
		if height = certified.Height; height <= s.tip.Height {
			return fmt.Errorf("it is of height %d, and this node is at %d: delete %s first to go back", height, s.tip.Height, n.dir.StateDir())
		}
		if err := s.closeState(); err != nil {
			return err
		}
		return n.restore(certified, source)
	})
	return height, err
}

// restore builds a state beside the present one, which it replaces only once it is whole.
func (n *Node) restore(certified *certify.Certified, source statesync.Source) error {
	state := n.dir.StateDir()
	fresh, old := state+".new", state+".old"
	if err := errors.Join(n.fs.RemoveAll(fresh), n.fs.RemoveAll(old)); err != nil {
		return err
	}
	db, err := n.openStateDB(fresh)
	if err != nil {
		return err
	}
	if err := errors.Join(statesync.Restore(db, certified, source), db.Close()); err != nil {
		return errors.Join(err, n.fs.RemoveAll(fresh))
	}
	if err := n.fs.Rename(state, old); err != nil {
		return err
	}
	if err := n.fs.Rename(fresh, state); err != nil {
		return err
	}
	if err := disk.SyncDir(n.fs, filepath.Dir(state)); err != nil {
		return err
	}
	return n.fs.RemoveAll(old)
}

// joinFromSnapshot replaces the closed state with the peers' latest, trying until the node stops.
func (n *Node) joinFromSnapshot(epoch chain.Epoch, above uint64) error {
	listener, err := n.rpcPort.take()
	if err != nil {
		return err
	}
	server := &http.Server{Handler: n.joiningHandler(), ReadTimeout: time.Second, WriteTimeout: time.Second}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // ends with Close
	defer serving.Wait()
	defer server.Close()

	n.log.Info("the peers have pruned the next block, so this node goes on from a snapshot")
	return n.withPeers(epoch, "", func(client *statesync.Client) error {
		for wait.Sleep(n.ctx, 200*time.Millisecond) == nil {
			offers := client.Offers(n.ctx)
			if len(offers) == 0 || offers[0].Certified.Height <= above {
				continue
			}
			certified := offers[0].Certified
			n.log.Info("fetching a snapshot", "height", certified.Height, "percent", 0)
			if err := n.restore(certified, client.Source(n.ctx, certified.Height)); !errors.Is(err, statesync.ErrUnserved) {
				return err
			}
		}
		return n.ctx.Err()
	})
}

func (n *Node) joiningHandler() http.Handler {
	routes := n.monitorRoutes()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if route := routes[r.URL.Path]; route != nil {
			route.ServeHTTP(w, r)
		} else {
			routes["/readyz"].ServeHTTP(w, r)
		}
	})
}

// withPeers connects to an epoch's validators, or the one named only, for snapshots and nothing else.
func (n *Node) withPeers(epoch chain.Epoch, only string, do func(*statesync.Client) error) error {
	key, err := threshold.ParsePublicKey(n.genesis.GroupKey)
	if err != nil {
		return err
	}
	network, err := n.newNetwork(&epoch, n.identity)
	if err != nil {
		return err
	}
	var listener net.Listener
	if epoch.IndexOf(n.publicKey()) >= 0 {
		if listener, err = n.peerPort.take(); err != nil {
			return err
		}
	}
	client := statesync.NewClient(network, reachableValidators(network, only), n.genesis.ChainID, key, n.log)
	ctx, cancel := context.WithCancel(n.ctx)
	var running sync.WaitGroup
	running.Go(func() { network.Run(ctx, listener, snapshotsOnly{client}) })
	defer running.Wait()
	defer cancel()
	return do(client)
}

type snapshotsOnly struct{ client *statesync.Client }

func (snapshotsOnly) Connected(context.Context, int, p2p.Lane) {}

func (s snapshotsOnly) Receive(_ context.Context, peer int, lane p2p.Lane, message []byte) error {
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.SnapshotReply {
		return s.client.ReceiveReply(peer, message[1:])
	}
	return nil
}
