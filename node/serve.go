package node

import (
	"context"
	"encoding/json"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/rpc"
)

// Reasons for a replica to end after which the node goes on.
var (
	errNewReplica    = errors.New("the node's part in the chain has changed")
	errNeedsSnapshot = errors.New("the peers no longer hold the blocks that this node needs")
)

// serve answers clients from s while one replica after another keeps it up to date.
func (n *Node) serve(s *stores) error {
	r, err := n.newReplica(n.ctx, s)
	if err != nil {
		return err
	}
	server, err := n.newRPCServer(s)
	if err != nil {
		return err
	}
	listener, err := n.rpcPort.take()
	if err != nil {
		return err
	}
	n.current.set(r)
	defer n.current.set(nil)
	group, ctx := errgroup.WithContext(n.ctx)
	group.Go(func() error { return server.Serve(listener) })
	group.Go(func() error {
		defer server.Close()
		for {
			if err := r.run(ctx); !errors.Is(err, errNewReplica) {
				return err
			}
			if r, err = n.newReplica(ctx, s); err != nil {
				return err
			}
			n.current.set(r)
		}
	})
	return group.Wait()
}

func (n *Node) newRPCServer(s *stores) (*rpc.Server, error) {
	g, c := n.genesis, &n.config
	genesis, err := json.Marshal(g)
	if err != nil {
		return nil, err
	}
	return rpc.NewServer(rpc.Config{
		ChainID: g.ChainID, Prefix: g.Prefix, Denom: g.Denom, GenesisTime: g.Time, Genesis: genesis,
		Name: n.config.Name, Identity: n.publicKey(), PeerAddress: n.peerPort.String(),
		CORSOrigins: n.config.CORSOrigins, NoExplorer: !n.config.Explorer, Dev: n.dev, Logger: n.log,
		Routes: n.monitorRoutes(), Prover: prover{s, &n.current},
		Limits: rpc.Limits{
			MaxBodyBytes: c.MaxBodyBytes, MaxBatch: c.MaxBatch, MaxConnections: c.MaxConnections, MaxWebsockets: c.MaxWebsockets,
			MaxSubscriptions: c.MaxSubscriptions, MaxQueries: c.MaxQueries, QueryTimeout: c.QueryTimeout, StallTimeout: c.StallTimeout,
		},
	}, s.index, &backend{stores: s, current: &n.current}), nil
}

// currentReplica is the replica that runs, or the last one until the next has opened.
type currentReplica struct {
	mu       sync.Mutex
	replica  *replica
	replaced chan struct{}
}

func (c *currentReplica) set(r *replica) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.replaced != nil {
		close(c.replaced)
	}
	c.replica, c.replaced = r, make(chan struct{})
}

// get returns nil while the node has no stores to serve from.
func (c *currentReplica) get() *replica {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.replica
}

// awaitSuccessor waits until old has been replaced.
func (c *currentReplica) awaitSuccessor(ctx context.Context, old *replica) error {
	c.mu.Lock()
	current, replaced := c.replica, c.replaced
	c.mu.Unlock()
	if current != old {
		return nil
	}
	select {
	case <-replaced:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
