package reading

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/client"
)

var matches = flag.Int("matches", 0, "how many transactions TestFirstPage searches; 0 skips it")

// condition is a part of a query, and the same thing said in Go.
type condition struct {
	text  string
	holds func(*client.Result) bool
}

func onAttribute(text, kind, key string, accepts func(value string) bool) condition {
	return condition{kind + "." + key + text, func(r *client.Result) bool {
		return slices.ContainsFunc(r.Events, func(e client.Event) bool {
			return e.Type == kind && slices.ContainsFunc(e.Attributes, func(a client.Attribute) bool { return a.Key == key && accepts(a.Value) })
		})
	}}
}

func randomCondition(r *rand.Rand, all []*client.Result) condition {
	some, amount := all[r.IntN(len(all))], r.IntN(50)
	switch r.IntN(6) {
	case 0:
		return condition{fmt.Sprint("tx.height>=", some.Height), func(r *client.Result) bool { return r.Height >= some.Height }}
	case 1:
		return condition{fmt.Sprint("tx.height<", some.Height), func(r *client.Result) bool { return r.Height < some.Height }}
	case 2:
		return onAttribute(fmt.Sprint("<", amount), "transfer", "amount", func(value string) bool {
			n, err := strconv.Atoi(strings.TrimSuffix(value, devnet.Denom))
			return err == nil && n < amount
		})
	case 3:
		return onAttribute(" EXISTS", "message", "action", func(string) bool { return true })
	}
	event := some.Events[r.IntN(len(some.Events))]
	a := event.Attributes[r.IntN(len(event.Attributes))]
	return onAttribute("='"+a.Value+"'", event.Type, a.Key, func(value string) bool { return value == a.Value })
}

func TestRandomSearchesAgreeWithTheBlocks(t *testing.T) {
	const senders, rounds, searches = 4, 25, 120
	t.Parallel()
	cluster := testnet.StartCluster(t, testnet.Options{})
	r := rand.New(rand.NewPCG(1, 1))
	var nodes []*client.Client
	for i := range cluster.Size() {
		nodes = append(nodes, cluster.Client(i))
	}
	for sequence := range uint64(rounds) {
		for from := range senders {
			amount := []uint64{1 + r.Uint64N(50), 1 + r.Uint64N(50), 1 << 62}[r.IntN(3)] // the last one fails
			_, err := nodes[from].Broadcast(t.Context(), signSend(t, from, sequence, devnet.Address(r.IntN(6)), amount))
			testnet.Check(t, err)
		}
	}
	var all []*client.Result
	for block, err := range nodes[0].Blocks(t.Context(), 1) {
		testnet.Check(t, err)
		if all = append(all, block.Txs...); len(all) == senders*rounds {
			break
		}
	}
	for _, url := range cluster.URLs() {
		testnet.AwaitHeight(t, url, all[len(all)-1].Height)
	}

	for i := range searches {
		want, texts := slices.Clone(all), []string(nil)
		for range 1 + r.IntN(3) {
			c := randomCondition(r, all)
			want, texts = slices.DeleteFunc(want, func(r *client.Result) bool { return !c.holds(r) }), append(texts, c.text)
		}
		search := client.Search{Query: strings.Join(texts, " AND "), PerPage: 1 + r.IntN(8), NewestFirst: r.IntN(2) == 0}
		if search.NewestFirst {
			slices.Reverse(want)
		}
		skipped := r.IntN(max(1, len(want))) / search.PerPage
		search.Page = skipped + 1
		got, total, err := nodes[i%len(nodes)].Search(t.Context(), search)
		wantPage := want[skipped*search.PerPage : min(len(want), search.Page*search.PerPage)]
		if err != nil || total != len(want) || !slices.EqualFunc(got, wantPage, func(a, b *client.Result) bool { return a.Hash == b.Hash }) {
			t.Fatalf("%+v: %d of %d (%v), but the blocks give %d of %d", search, len(got), total, err, len(wantPage), len(want))
		}
	}
}

// allocated returns how many bytes a node has allocated since it started.
func allocated(t *testing.T, url string) float64 {
	response, err := http.Get(url + "/metrics")
	testnet.Check(t, err)
	defer response.Body.Close()
	metrics, err := io.ReadAll(response.Body)
	testnet.Check(t, err)
	bytes, err := strconv.ParseFloat(between(metrics, "\ngo_memstats_alloc_bytes_total ", "\n"), 64)
	testnet.Check(t, err)
	return bytes
}

func TestFirstPageOfManyMatchesNeedsLittleMemory(t *testing.T) {
	if *matches == 0 {
		t.Skip("it takes minutes: run `make rpc-long`. The index has a quick test of the same")
	}
	const step, limit = 2000, 16 << 20
	// A search is one node's work, and more validators would only slow the filling.
	cluster := testnet.StartCluster(t, testnet.Options{Validators: 1})
	url := cluster.URL(0)
	for first := 0; first < *matches; first += step {
		hashes := flood(t, url, first, min(first+step, *matches))
		for _, hash := range hashes[max(0, len(hashes)-devnet.Accounts):] {
			mustCall[object](t, url, "ditto_tx", object{"hash": hash, "wait": 30})
		}
		if first%(50*step) == 0 {
			t.Log(first+len(hashes), "sent")
		}
	}
	node, before := cluster.Client(0), allocated(t, url)
	page, total, err := node.Search(t.Context(), client.Search{Query: "message.module='bank'", PerPage: 30})
	used := allocated(t, url) - before
	if t.Logf("the node allocated %.1f MB during a search with %d matches", used/1e6, total); err != nil || total != *matches || len(page) != 30 || used > limit {
		t.Errorf("%d on the page, %v", len(page), err)
	}
}
