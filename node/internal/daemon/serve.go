package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"net"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/rpc"
)

// serve answers clients from the stores while one epoch after another keeps them up to date.
func (d *Daemon) serve() error {
	e, err := d.openEpoch(d.ctx)
	if err != nil {
		return err
	}
	server, err := d.newRPCServer()
	if err != nil {
		return err
	}
	listeners, err := takeAll(append([]*port{d.rpcPort}, d.apiPorts...)...)
	if err != nil {
		return err
	}
	d.current.Set(e)
	defer d.current.Set(nil)
	group, ctx := errgroup.WithContext(d.ctx)
	group.Go(func() error { return server.Serve(listeners[0]) })
	for _, listener := range listeners[1:] {
		d.cfg.Log.Info("serving REST and gRPC", "address", listener.Addr().String())
		group.Go(func() error { return server.ServeAPI(listener) })
	}
	group.Go(func() error {
		defer server.Close()
		for {
			if err := d.runEpoch(ctx, e); !errors.Is(err, epoch.ErrChanged) {
				return err
			}
			if e, err = d.openEpoch(ctx); err != nil {
				return err
			}
			d.current.Set(e)
		}
	})
	return group.Wait()
}

func (d *Daemon) openEpoch(ctx context.Context) (*epoch.Epoch, error) {
	return epoch.Open(ctx, epoch.Config{
		Home: d.cfg.Home, Stores: d.stores, Transport: d.cfg.Transport, Signer: d.cfg.Signer, Protocol: d.cfg.Protocol,
		Outbox: d.outbox, Log: d.cfg.Log, Executed: d.executed,
	})
}

func (d *Daemon) executed(done *executor.Done) {
	if d.monitor.Executed(done); d.cfg.Executed != nil {
		d.cfg.Executed(done)
	}
}

func (d *Daemon) runEpoch(ctx context.Context, e *epoch.Epoch) (err error) {
	var listener net.Listener
	if e.Index() >= 0 {
		if listener, err = d.peerPort.take(); err != nil {
			return err
		}
	}
	d.cfg.Log.Info("running", "chain", d.cfg.Home.Genesis.ChainID, "height", e.Tip().Height, "as", e.Role(), "rpc", "http://"+d.RPCAddress())
	return e.Run(ctx, listener)
}

func (d *Daemon) newRPCServer() (*rpc.Server, error) {
	g, c, backend := d.cfg.Home.Genesis, &d.cfg.Home.Config, d.Backend()
	genesis, err := json.Marshal(g)
	if err != nil {
		return nil, err
	}
	return rpc.NewServer(rpc.Config{
		ChainID: g.ChainID, Prefix: g.Prefix, Denom: g.Denom, GenesisTime: g.Time, GenesisHeight: g.Height(), Genesis: genesis,
		Name: c.Name, Identity: d.cfg.Home.PublicKey(), PeerAddress: d.peerPort.String(),
		CORSOrigins: c.CORSOrigins, NoExplorer: !c.Explorer, Dev: d.cfg.Switches, Logger: d.cfg.Log,
		Routes: d.monitor.Routes(), Prover: backend,
		Limits: rpc.Limits{
			MaxBodyBytes: c.MaxBodyBytes, MaxBatch: c.MaxBatch, MaxConnections: c.MaxConnections, MaxWebsockets: c.MaxWebsockets,
			MaxSubscriptions: c.MaxSubscriptions, MaxQueries: c.MaxQueries, QueryTimeout: c.QueryTimeout, StallTimeout: c.StallTimeout,
		},
	}, d.stores.Index, backend), nil
}
