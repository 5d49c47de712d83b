package sim

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/sdk/tx"
)

const clientHost = "client"

// client is an honest user of one node's RPC. One goroutine at a time uses it.
type client struct {
	world    *world
	node     *node
	http     *http.Client
	promises []promise
}

// A promise is an acknowledged transaction.
type promise struct {
	hash      chain.Hash
	by        *node
	life      *life
	forwarded bool // perhaps, since the node was no signing validator throughout
}

func (n *node) newClient() *client {
	host := n.world.network.Host(clientHost)
	transport := &http.Transport{DialContext: func(ctx context.Context, _, address string) (net.Conn, error) { return host.Dial(ctx, address) }}
	n.world.t.Cleanup(transport.CloseIdleConnections)
	return &client{world: n.world, node: n, http: &http.Client{Transport: transport, Timeout: 20 * time.Second}}
}

func (c *client) sequence() uint64 {
	return c.world.history.sequence(tx.AccountAddress(c.node.account.PublicKey()))
}

func (c *client) call(n *node, method string, params, result any) error {
	request := fixture.Must(json.Marshal(map[string]any{"jsonrpc": "2.0", "id": 1, "method": method, "params": params}))
	response, err := c.http.Post("http://"+n.name+":2", "application/json", bytes.NewReader(request))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	reply := struct{ Result, Error any }{Result: result}
	if err := json.NewDecoder(response.Body).Decode(&reply); err != nil || reply.Error == nil {
		return err
	}
	return fmt.Errorf("%v", reply.Error)
}

// submit notes the promise, if the node makes one.
func (c *client) submit(n *node, raw []byte) error {
	life, before := n.life.Load(), n.epoch()
	var result struct {
		Code int
		Log  string
	}
	if err := c.call(n, "broadcast_tx_sync", map[string]any{"tx": raw}, &result); err != nil {
		return err
	} else if result.Code != 0 {
		return fmt.Errorf("code %d: %s", result.Code, result.Log)
	}
	after := n.epoch()
	forwarded := before == nil || !before.Signs() || (after != nil && !after.Signs())
	c.promises = append(c.promises, promise{sha256.Sum256(raw), n, life, forwarded})
	return nil
}

func (c *client) fate(n *node, hash chain.Hash) (status, reason string) {
	var result struct{ Status, Reason string }
	_ = c.call(n, "ditto_tx", map[string]any{"hash": hash.String()}, &result) // a node that does not answer has no status
	return result.Status, result.Reason
}

// sign returns the client's work at a sequence, at the present price. Each memo makes a rival of it.
func (c *client) sign(sequence uint64, memo string) []byte {
	w, self := c.world, c.node.address()
	dice := rand.New(rand.NewPCG(w.plan.seed, sequence))
	checksum, salt, coins := sha256.Sum256(contract(0)), []byte{1}, tx.Coins{tx.NewCoin(1+dice.Uint64N(999), devnet.Denom)}
	creator := tx.AccountAddress(c.node.account.PublicKey())
	instance := tx.EncodeAddress(devnet.Prefix, tx.PredictAddress(checksum[:], creator[:], salt, nil))
	var msg tx.Msg
	switch kind := dice.IntN(16); {
	case sequence == 0:
		msg = tx.StoreCode{Sender: self, Wasm: contract(0)} // so code 1 is this one, whoever is first
	case sequence == 1:
		msg = tx.Instantiate2{Instantiate: tx.Instantiate{Sender: self, CodeID: 1, Label: "sim", Msg: []byte("{}")}, Salt: salt}
	case kind == 0:
		msg = tx.StoreCode{Sender: self, Wasm: contract(byte(sequence))}
	case kind == 1:
		msg = tx.Send{Sender: self, To: instance, Amount: tx.Coins{tx.NewCoin(2*funds*99, devnet.Denom)}} // fails, and pays
	case kind < 8:
		msg = tx.Execute{Sender: self, Contract: instance, Msg: fmt.Appendf(nil, `{"note":%d}`, dice.IntN(9)), Funds: coins}
	default:
		msg = tx.Send{Sender: self, To: pick(dice, w.nodes...).address(), Amount: coins}
	}
	return c.signWork(sequence, tx.Tx{Msgs: []tx.Msg{msg}, Gas: 400_000, Memo: memo})
}

func (c *client) signWork(sequence uint64, t tx.Tx) []byte {
	t.Fee = tx.Coins{fixture.Must(tx.ParseGasPrice(c.world.history.epoch().Params.MinGasPrice + devnet.Denom)).Fee(t.Gas)}
	return fixture.Must(t.Sign(devnet.ChainID, tx.Signer{Key: c.node.account, Sequence: sequence}))
}

// work sends bursts of transactions until ctx ends, and sends again what has not run. While the storm lasts
// it now and then tries another node too, with the same transaction or a rival.
func (c *client) work(ctx context.Context) {
	w := c.world
	for ctx.Err() == nil && w.sleep(w.within(2*w.plan.think)) {
		first := c.sequence()
		for sequence := first; sequence <= first+uint64(w.intN(4)) && ctx.Err() == nil; sequence++ {
			if err := c.submit(c.node, c.sign(sequence, "")); err != nil {
				w.trace.note("%s refuses sequence %d of its client: %v", c.node.name, sequence, err)
			}
			if others := w.honest(); w.stormy.Load() && w.intN(6) == 0 {
				_ = c.submit(others[w.intN(len(others))], c.sign(sequence, []string{"", "rival"}[w.intN(2)]))
			}
		}
	}
}
