package daemon

import (
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/statesync"
)

// joinFromSnapshot replaces the state with the peers' latest, trying until the node stops.
func (d *Daemon) joinFromSnapshot() error {
	terms, above := d.stores.Judge.Current().Epoch, d.stores.Tip.Height
	if err := d.stores.CloseState(); err != nil {
		return err
	}
	stop, err := d.serveMonitorAlone()
	if err != nil {
		return err
	}
	defer stop()
	err = d.cfg.WithPeers(d.ctx, &terms, "", d.peerPort.take, func(client *statesync.Client) error { return d.fetchSnapshot(client, above) })
	if err != nil {
		return err
	}
	return d.stores.OpenState()
}

// fetchSnapshot goes down the offers, so that one which nobody serves cannot hold the node up.
func (d *Daemon) fetchSnapshot(client *statesync.Client, above uint64) error {
	for attempt := 0; wait.Sleep(d.ctx, 200*time.Millisecond) == nil; {
		offers := slices.DeleteFunc(client.Offers(d.ctx), func(o statesync.Offer) bool { return o.Certified.Height <= above })
		if len(offers) == 0 {
			continue
		}
		certified := offers[attempt%len(offers)].Certified
		attempt++
		d.cfg.Log.Info("fetching a snapshot", "height", certified.Height, "percent", 0)
		restore := func(db *pebble.DB) error {
			return statesync.Restore(db, certified, client.Source(d.ctx, certified.Height))
		}
		if err := d.stores.ReplaceState(restore); !errors.Is(err, statesync.ErrUnserved) {
			return err
		}
	}
	return d.ctx.Err()
}

// serveMonitorAlone answers any other request as /readyz does.
func (d *Daemon) serveMonitorAlone() (stop func(), _ error) {
	listener, err := d.rpcPort.take()
	if err != nil {
		return nil, err
	}
	routes := d.monitor.Routes()
	server := &http.Server{ReadTimeout: time.Second, WriteTimeout: time.Second, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if route := routes[r.URL.Path]; route != nil {
			route.ServeHTTP(w, r)
		} else {
			routes["/readyz"].ServeHTTP(w, r)
		}
	})}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // ends with Close
	return func() {
		server.Close()
		serving.Wait()
	}, nil
}

// WithPeers connects to an epoch's validators, or the one named only, for snapshots and nothing else. It
// calls listen if this node is one of them.
func (cfg Config) WithPeers(
	ctx context.Context, terms *chain.Epoch, only string, listen func() (net.Listener, error), do func(*statesync.Client) error,
) error {
	group, err := cfg.Home.Genesis.Group(terms.Validators)
	if err != nil {
		return err
	}
	links, err := cfg.Transport.Join(epoch.Network(cfg.Home, terms, cfg.Log))
	if err != nil {
		return err
	}
	var listener net.Listener
	if terms.IndexOf(cfg.Home.PublicKey()) >= 0 {
		if listener, err = listen(); err != nil {
			return err
		}
	}
	client := statesync.NewClient(links, p2p.Reachable(links, only), cfg.Home.Genesis.ChainID, cfg.Signer.Verifier(group), cfg.Log)
	return client.WithPeers(ctx, links, listener, func() error { return do(client) })
}
