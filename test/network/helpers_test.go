package network

import (
	"context"
	"flag"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/sdk/tx"
)

var full = flag.Bool("full", false, "run at full size, as the make targets do")

// sized returns small, or large under -full.
func sized[T any](small, large T) T {
	if *full {
		return large
	}
	return small
}

var check = testnet.Check

type status struct {
	Height     uint64
	Earliest   uint64 `json:"earliest_height"`
	Epoch      uint64
	Rules      uint64
	Price      string `json:"min_gas_price"`
	Validators []struct {
		OnRota bool `json:"on_rota"`
	}
}

type block struct {
	Hash      string
	Time      time.Time
	StoredAt  time.Time `json:"stored_at"`
	Epoch     uint64
	StateRoot string `json:"state_root"`
}

func call(ctx context.Context, url, method string, params rpcclient.Params, result any) error {
	node, err := rpcclient.New(url)
	if err != nil {
		return err
	}
	defer node.Close()
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	return node.Call(ctx, method, params, result)
}

// statusOf is zero for a node that does not answer.
func statusOf(t *testing.T, url string) (s status) {
	_ = call(t.Context(), url, "ditto_status", nil, &s)
	return s
}

func readBlock(t *testing.T, url string, height uint64, into *block) error {
	return call(t.Context(), url, "ditto_block", rpcclient.Params{"height": height, "headers_only": true}, into)
}

func blockAt(t *testing.T, url string, height uint64) (b block) {
	t.Helper()
	check(t, readBlock(t, url, height, &b))
	return b
}

// awaitBlocks waits until a node has executed some more blocks.
func awaitBlocks(t *testing.T, url string, count uint64) uint64 {
	t.Helper()
	return testnet.AwaitHeight(t, url, testnet.AwaitHeight(t, url, 1)+count)
}

// agree waits until the nodes have caught up with the first, and compares them at one height.
func agree(t *testing.T, urls ...string) {
	t.Helper()
	blocks := make([]block, len(urls))
	var height uint64
	// A node may prune the height while another is still on its way there.
	testwait.Until(t, "a height that every node holds", func() bool {
		height = awaitBlocks(t, urls[0], 1)
		for i, url := range urls {
			testnet.AwaitHeight(t, url, height)
			if err := readBlock(t, url, height, &blocks[i]); err != nil {
				t.Log(err)
				return false
			}
		}
		return true
	})
	for i, got := range blocks {
		if want := blocks[0]; got.StateRoot != want.StateRoot || got.Hash != want.Hash || len(got.StateRoot) != 64 {
			t.Fatalf("height %d: %s has %+v, and %s has %+v", height, urls[0], want, urls[i], got)
		}
	}
}

func get(url string) (code int, body string) {
	response, err := (&http.Client{Timeout: 10 * time.Second}).Get(url)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

// metric is -1 if the node does not report it.
func metric(url, name string) float64 {
	_, page := get(url + "/metrics")
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (\S+)$`).FindStringSubmatch(page)
	if match == nil {
		return -1
	}
	value, _ := strconv.ParseFloat(match[1], 64)
	return value
}

func transfer(from int) tx.Tx {
	send := tx.Send{Sender: devnet.Address(from), To: devnet.Address(0), Amount: stake(1)}
	return tx.Tx{Msgs: []tx.Msg{send}, Gas: 100_000}
}

// traffic sends transfers from an account for each node, from dev1 on, and remembers what was acknowledged.
type traffic struct {
	t    *testing.T
	stop func()

	mu           sync.Mutex
	acknowledged []string
}

func startTraffic(t *testing.T, gap time.Duration, urls ...string) *traffic {
	ctx, cancel := context.WithCancel(t.Context())
	var senders sync.WaitGroup
	tr := &traffic{t: t, stop: func() { cancel(); senders.Wait() }}
	t.Cleanup(tr.stop)
	for i, url := range urls {
		wallet := testnet.Connect(t, url).Wallet(devnet.Key(i + 1))
		senders.Go(func() {
			for wait.Sleep(ctx, gap) == nil {
				attempt, done := context.WithTimeout(ctx, 2*time.Second)
				if hash, err := wallet.Submit(attempt, transfer(i+1)); err == nil {
					tr.mu.Lock()
					tr.acknowledged = append(tr.acknowledged, hash)
					tr.mu.Unlock()
				}
				done()
			}
		})
	}
	return tr
}

func (tr *traffic) count() int {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return len(tr.acknowledged)
}

func (tr *traffic) awaitMore(count int) {
	tr.t.Helper()
	want := tr.count() + count
	testwait.Until(tr.t, fmt.Sprint(count, " more acknowledgements"), func() bool { return tr.count() >= want })
}

// finish stops, and demands that every acknowledged transaction commits and succeeds at url.
func (tr *traffic) finish(url string) {
	tr.t.Helper()
	tr.stop()
	c := testnet.Connect(tr.t, url)
	for _, hash := range tr.acknowledged {
		testwait.Until(tr.t, "transaction "+hash, func() bool {
			result, _ := c.Tx(tr.t.Context(), hash)
			return result != nil && result.Failure == nil
		})
	}
	tr.t.Logf("all %d acknowledged transactions committed", len(tr.acknowledged))
}

func stake(amount uint64) tx.Coins { return tx.Coins{tx.NewCoin(amount, devnet.Denom)} }
