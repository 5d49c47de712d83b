package dev

import (
	"context"
	"math"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

// Test traffic is a wave of transfers that swells and ebbs, from the account that people use least.
const (
	trafficDuration = 10 * time.Second
	trafficTick     = 50 * time.Millisecond
	trafficPeak     = 40 // transactions in a tick
	trafficGas      = 100_000
	trafficAccount  = devnet.Accounts - 1
)

// sendTraffic sends one wave to a node. A slow node gets fewer transactions, not a longer wave.
func sendTraffic(ctx context.Context, url, denom string) error {
	c, err := client.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer c.Close()
	key := devnet.Key(trafficAccount)
	wallet := c.Wallet(key)
	send := tx.Send{Sender: wallet.Address(), To: devnet.Key(trafficAccount - 1).Address(c.Prefix()), Amount: tx.Coins{tx.NewCoin(1, denom)}}
	transfer, err := wallet.Prepare(ctx, tx.Tx{Msgs: []tx.Msg{send}, Gas: trafficGas, Memo: "test traffic"})
	if err != nil {
		return err
	}
	sequence, err := c.Sequence(ctx, wallet.Address())
	ticker := time.NewTicker(trafficTick)
	defer ticker.Stop()
	for start := time.Now(); err == nil && time.Since(start) < trafficDuration; <-ticker.C {
		swell := math.Sin(math.Pi * time.Since(start).Seconds() / trafficDuration.Seconds())
		// Not through the wallet, which sends one at a time. The node puts them back in order.
		var sending errgroup.Group
		for range 1 + int(swell*(trafficPeak-1)) {
			signer := tx.Signer{Key: key, Sequence: sequence}
			sequence++
			sending.Go(func() error {
				signed, err := transfer.Sign(c.ChainID(), signer)
				if err == nil {
					_, err = c.Broadcast(ctx, signed)
				}
				return err
			})
		}
		err = sending.Wait()
	}
	return err
}
