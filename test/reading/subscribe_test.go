package reading

import (
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestBurstReachesAReaderWhole(t *testing.T) {
	const burst = 10_000
	t.Parallel()
	cluster := testnet.StartCluster(t, testnet.Options{Genesis: func(g *home.Genesis) { g.Params.MaxBlockGas = 4 * burst * sendGas }})
	// With the chain halted the transactions pile up, and then go into one block or a few.
	cluster.Kill(2)
	cluster.Kill(3)
	url := cluster.URL(0)
	sent := flood(t, url, 0, burst)

	reader := subscribe(t, url, "subscribe", object{"query": "tm.event='Tx'"})
	cluster.Start(2)

	var received []string
	var largest string
	sizes := map[string]int{}
	for range burst {
		_, event, err := reader.ReadMessage()
		testnet.Check(t, err)
		height := between(event, `"TxResult":{"height":"`, `"`)
		if place := between(event, `"TxResult":{`, `,"tx"`); place != fmt.Sprintf(`"height":%q,"index":%d`, height, sizes[height]) {
			t.Fatalf("event %d of block %s is %s", sizes[height], height, place)
		}
		if sizes[height]++; sizes[height] > sizes[largest] {
			largest = height
		}
		received = append(received, between(event, `"tx.hash":["`, `"`))
	}
	if !slices.Equal(slices.Sorted(slices.Values(received)), slices.Sorted(slices.Values(sent))) {
		t.Error("the events are not those of the transactions that were sent")
	}

	stream := subscribe(t, url, "ditto_subscribe", object{"from": largest})
	_, block, err := stream.ReadMessage()
	testnet.Check(t, err)
	t.Log("transactions by height: ", sizes)
	if count := strings.Count(string(block), `"gas_used"`); count != sizes[largest] {
		t.Errorf("the message of block %s has %d transactions", largest, count)
	}
	next := flood(t, url, burst, burst+1)
	if _, event, err := reader.ReadMessage(); err != nil || between(event, `"tx.hash":["`, `"`) != next[0] {
		t.Errorf("after the burst: %.200s, %v", event, err)
	}
}

// cable forwards TCP on loopback. Cutting it leaves the connections open but silent, as a dead router does.
type cable struct {
	url  string
	cuts atomic.Int64
}

func newCable(t *testing.T, target string) *cable {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testnet.Check(t, err)
	context.AfterFunc(t.Context(), func() { listener.Close() })
	c := &cable{url: "http://" + listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", target)
			if err != nil {
				near.Close()
				continue
			}
			context.AfterFunc(t.Context(), func() { near.Close(); far.Close() })
			go c.carry(near, far)
			go c.carry(far, near)
		}
	}()
	return c
}

func (c *cable) carry(to io.Writer, from io.Reader) {
	buffer := make([]byte, 32<<10)
	for cuts := c.cuts.Load(); ; {
		n, err := from.Read(buffer)
		if err != nil || c.cuts.Load() != cuts {
			return
		}
		_, _ = to.Write(buffer[:n])
	}
}

func TestPingsNoticeADeadConnectionAtBothEnds(t *testing.T) {
	t.Parallel()
	cluster := testnet.StartCluster(t, testnet.Options{})

	// No event matches, so pings are all that this subscriber hears.
	deaf := subscribe(t, cluster.URL(1), "subscribe", object{"query": "nothing.ever EXISTS"})
	pings := 0
	deaf.SetPingHandler(func(string) error {
		pings++
		return nil
	})
	var others sync.WaitGroup
	defer others.Wait()
	others.Go(func() {
		_, _, err := deaf.ReadMessage()
		if !websocket.IsCloseError(err, websocket.ClosePolicyViolation) || !strings.Contains(err.Error(), "no pong") || pings == 0 {
			t.Errorf("after %d pings the connection ended with %v", pings, err)
		}
	})

	link := newCable(t, cluster.Address(0, 1))
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	next, last := uint64(1), uint64(0)
	for block, err := range testnet.Connect(t, link.url).Blocks(ctx, next) {
		if testnet.Check(t, err); block.Height != next {
			t.Fatalf("got block %d, want %d", block.Height, next)
		}
		if next++; last == 0 {
			link.cuts.Add(1)
			last = testnet.AwaitHeight(t, cluster.URL(0), 1) + 2 // it cannot have come through before the cut
		} else if block.Height == last {
			return
		}
	}
}

func TestWhatIsAnnouncedCanBeReadAtOnce(t *testing.T) {
	const sends = 60
	t.Parallel()
	cluster := testnet.StartCluster(t, testnet.Options{})
	recipient := tx.EncodeAddress(devnet.Prefix, make([]byte, 20))
	var listeners sync.WaitGroup
	defer listeners.Wait()
	for _, url := range cluster.URLs() {
		events := subscribe(t, url, "subscribe", object{"query": fmt.Sprintf("transfer.recipient='%s'", recipient)})
		listeners.Go(func() {
			for n := 1; n <= sends; n++ {
				_, event, err := events.ReadMessage()
				if err == nil {
					err = readBack(url, event, recipient, n)
				}
				if err != nil {
					t.Errorf("%s, send %d: %v", url, n, err)
					return
				}
			}
		})
	}
	for sequence := range uint64(sends) {
		mustCall[object](t, cluster.URL(int(sequence%4)), "broadcast_tx_commit", object{"tx": signSend(t, 0, sequence, recipient, 1)})
	}
}

// readBack asks in every way for the nth payment of 1 to the recipient, which was just announced.
func readBack(url string, event []byte, recipient string, n int) error {
	hash, height := between(event, `"tx.hash":["`, `"`), between(event, `"tx.height":["`, `"`)
	var replies []reply
	checks := []struct {
		request object
		want    string
	}{
		{request("ditto_account", object{"address": recipient, "height": height}), fmt.Sprintf(`"amount":"%d"`, n)},
		{request("ditto_account", object{"address": recipient}), `"exists":true`},
		{request("tx", object{"hash": hash}), hash},
		{request("tx_search", object{"query": fmt.Sprintf("tx.hash='%s'", hash)}), hash},
		{request("tx_search", object{"query": fmt.Sprintf("transfer.recipient='%s' AND tx.height=%s", recipient, height)}), hash},
		{request("ditto_tx", object{"hash": hash}), `"status":"committed"`},
		{request("ditto_block", object{"height": height}), hash},
	}
	batch := make([]object, len(checks))
	for i := range checks {
		batch[i] = checks[(i+n)%len(checks)].request // each takes its turn to be the first
	}
	if err := post(url, batch, &replies); err != nil {
		return err
	}
	for i, r := range replies {
		if check := checks[(i+n)%len(checks)]; !strings.Contains(string(r.Result), check.want) {
			return fmt.Errorf("%v gave %.200s %v", check.request, r.Result, r.Error)
		}
	}
	return nil
}
