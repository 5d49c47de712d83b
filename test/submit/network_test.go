// Package submit checks, on four validators, what becomes of the transactions that clients send.
package submit

import (
	"context"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

const (
	validators = 4
	sendGas    = 150_000
)

// network is a chain with two ways to each validator: a client, and bare calls that never try again.
type network struct {
	*testnet.Cluster
	t       *testing.T
	ctx     context.Context
	clients [validators]*client.Client
	nodes   [validators]*rpcclient.Node
}

func start(t *testing.T) *network {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	n := &network{Cluster: testnet.StartCluster(t, testnet.Options{Validators: validators}), t: t, ctx: ctx}
	for i := range validators {
		var err error
		n.clients[i] = n.Client(i)
		n.nodes[i], err = rpcclient.New(n.URL(i))
		n.check(err)
		t.Cleanup(n.nodes[i].Close)
	}
	return n
}

func (n *network) check(err error) {
	n.t.Helper()
	testnet.Check(n.t, err)
}

// restart starts killed validators, and waits until they answer.
func (n *network) restart(killed ...int) {
	for _, i := range killed {
		n.Start(i)
	}
	for _, i := range killed {
		n.Client(i)
	}
}

func stake(amount uint64) tx.Coins { return tx.Coins{tx.NewCoin(amount, devnet.Denom)} }

// stranger returns the address of an account that does not exist at first.
func stranger(id byte) string { return tx.EncodeAddress(devnet.Prefix, append(make([]byte, 19), id)) }

// payment signs a payment by a development account, with a fee of 1 for each unit of gas.
func (n *network) payment(account int, sequence uint64, to string, amount, gas uint64) []byte {
	n.t.Helper()
	send := tx.Send{Sender: devnet.Address(account), To: to, Amount: stake(amount)}
	signed, err := tx.Tx{Msgs: []tx.Msg{send}, Gas: gas, Fee: stake(gas)}.Sign(devnet.ChainID, tx.Signer{Key: devnet.Key(account), Sequence: sequence})
	n.check(err)
	return signed
}

// history returns every transaction in a validator's blocks, in order.
func (n *network) history(validator int) (results []*client.Result) {
	n.t.Helper()
	height, err := n.clients[validator].Height(n.ctx)
	n.check(err)
	for block, err := range n.clients[validator].Blocks(n.ctx, 1) {
		n.check(err)
		if results = append(results, block.Txs...); block.Height >= height {
			break
		}
	}
	return results
}

// settle returns once every validator has executed all that any of them has accepted so far. An origin's
// batches run in order, so one more transaction through each is enough.
func (n *network) settle() {
	n.t.Helper()
	var last *client.Result
	for i, c := range n.clients {
		wallet := c.Wallet(devnet.Key(devnet.Accounts - 1 - i))
		var err error
		last, err = wallet.Send(n.ctx, wallet.Address(), stake(1)...)
		n.check(err)
	}
	for _, c := range n.clients {
		_, err := c.Wait(n.ctx, last.Hash)
		n.check(err)
	}
}

func (n *network) wantBalance(validator int, address string, want uint64) {
	n.t.Helper()
	got, err := n.clients[validator].Balance(n.ctx, address, devnet.Denom)
	if err != nil || got != stake(want)[0] {
		n.t.Errorf("on validator %d, %s holds %v (%v), want %d", validator, address, got, err, want)
	}
}
