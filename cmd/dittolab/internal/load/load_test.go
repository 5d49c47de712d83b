package load

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testnet"
)

func TestEveryWorkloadAddsUp(t *testing.T) {
	cluster := testnet.StartCluster(t, testnet.Options{})
	t.Chdir("../../../..")
	for _, config := range []Config{
		{Workload: "send", Duration: 200 * time.Millisecond},
		{Workload: "token", Duration: 500 * time.Millisecond, Rate: 40},
		{Workload: "compute", Duration: 500 * time.Millisecond, Rate: 20},
	} {
		config.URLs, config.Accounts = cluster.URLs(), 40
		report, err := Run(t.Context(), config)
		if err != nil {
			t.Fatalf("%s: %v", config.Workload, err)
		}
		if report.Succeeded == 0 || report.Succeeded != report.Offered || report.BalancesChecked < 2 || report.Latency.P50 <= 0 || report.RanOut {
			t.Errorf("%+v", report)
		}
		if planned := int(config.Rate * config.Duration.Seconds()); planned != 0 && report.Offered != planned {
			t.Errorf("%s: offered %d, planned %d", config.Workload, report.Offered, planned)
		}
	}
}

// rewriting returns a proxy to a node that changes the text of its replies.
func rewriting(t *testing.T, node string, change func(string) string) string {
	target, _ := url.Parse(node)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(response *http.Response) error {
		if response.StatusCode == http.StatusSwitchingProtocols {
			return nil
		}
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		response.Body = io.NopCloser(strings.NewReader(change(string(text))))
		response.Header.Del("Content-Length")
		return err
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(server.Close)
	return server.URL
}

func TestWhatFailedOrDoesNotAddUpIsNotCounted(t *testing.T) {
	node := testnet.StartCluster(t, testnet.Options{Validators: 1}).URL(0)
	config := Config{Workload: "send", Duration: 100 * time.Millisecond, Rate: 50, Accounts: 10}
	config.URLs = []string{rewriting(t, node, func(reply string) string {
		if strings.Contains(reply, "txs_results") {
			return strings.ReplaceAll(reply, `"code":0`, `"code":5`)
		}
		return reply
	})}
	if report, err := Run(t.Context(), config); err == nil || report == nil || report.Failed != 5 || report.TxPerSecond != 0 {
		t.Errorf("with failed results: %+v, %v", report, err)
	}

	b := &bench{Config: config}
	b.URLs = []string{node}
	testnet.Check(t, b.connect(t.Context()))
	defer b.close()
	testnet.Check(t, b.setUp(t.Context()))
	if report, err := b.measure(t.Context(), "short", 15, 0, time.Minute); err != nil || !report.RanOut {
		t.Errorf("with too few transactions to saturate: %+v, %v", report, err)
	}
	b.book(&job{from: &b.accounts[0], to: &b.accounts[1]}, true)
	if _, err := b.checkBalances(t.Context()); err == nil || !strings.Contains(err.Error(), "add up to") {
		t.Errorf("a payment that the chain never made: %v", err)
	}
}

func TestBlocksAreScannedInEitherLayout(t *testing.T) {
	for text, want := range map[string][]string{
		`:["a/+=","b"]},"evidence":"x"`:   {"a/+=", "b"},
		": [\n \"a\",\n \"b\"\n ], \"c\"": {"a", "b"},
		`:[]},"x"`:                        nil,
		`:null,"x"`:                       nil,
	} {
		got := slices.Collect(base64Strings([]byte(text)))
		if !slices.EqualFunc(got, want, func(a []byte, b string) bool { return bytes.Equal(a, []byte(b)) }) {
			t.Errorf("%s: got %q", text, got)
		}
	}
}

func TestOnlyPlainAnswersSkipTheDecoder(t *testing.T) {
	const (
		taken = `"result":{"code":0,"log":""}`
		busy  = `"error":{"code":-32603,"data":"mempool is full: try later"}`
	)
	replies := func(ids string, bodies ...string) []byte {
		for i := range bodies {
			bodies[i] = `{"jsonrpc":"2.0","id":` + ids[i:i+1] + "," + bodies[i] + "}"
		}
		return []byte("[" + strings.Join(bodies, ",") + "]")
	}
	verdicts := make([]error, 2)
	if !scanVerdicts(replies("01", taken, busy), verdicts) || verdicts[0] != nil || !rpcclient.Says(verdicts[1], rpcclient.Busy) {
		t.Errorf("got %v", verdicts)
	}
	for _, text := range [][]byte{
		replies("10", taken, busy), replies("0", taken), replies("012", taken, taken, taken), nil,
		replies("01", taken, `"result":{"code":32,"log":"mempool is full"}`), replies("01", `"error":{"data":"no"}`, busy),
	} {
		if scanVerdicts(text, verdicts) {
			t.Errorf("%s was not left to the decoder", text)
		}
	}
}

func TestALingeringOutboxWaitsForAFullBatchButNotForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box := &outbox{jobs: make(chan *job, 8)}
		takeOf := func(jobs int) (int, time.Duration) {
			start, sent := time.Now(), make(chan struct{})
			go func() {
				defer close(sent)
				for range jobs {
					box.jobs <- new(job)
					time.Sleep(time.Millisecond)
				}
			}()
			defer func() { <-sent }()
			return len(box.take(t.Context(), 3)), time.Since(start)
		}
		if got, waited := takeOf(1); got != 1 || waited != 0 {
			t.Errorf("at first: %d after %v", got, waited)
		}
		box.lingers.Store(true)
		if got, waited := takeOf(3); got != 3 || waited != 2*time.Millisecond {
			t.Errorf("with enough to come: %d after %v", got, waited)
		}
		if got, waited := takeOf(2); got != 2 || waited != busyLinger {
			t.Errorf("with too few: %d after %v", got, waited)
		}
	})
}

func TestOneBusyAnswerDoesNotSlowTheRestOfARun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &race{rate: 2000, outboxes: []*outbox{{}}, flying: 1}
		r.judge(&job{state: inFlight}, errBusy)
		if tick := r.nextTick(); tick != busyTick || !r.outboxes[0].lingers.Load() {
			t.Errorf("just after it: %v", tick)
		}
		time.Sleep(busySpell)
		if tick := r.nextTick(); tick != 2*tickPerThousand || r.outboxes[0].lingers.Load() {
			t.Errorf("later: %v", tick)
		}
	})
}

func TestThroughputIsTakenOverWholeBlocks(t *testing.T) {
	at := func(seconds int64) time.Time { return time.Unix(seconds, 0) }
	for name, c := range map[string]struct {
		blocks  []int64
		done    int
		wantEnd int64
	}{
		"a block straddles the end": {[]int64{4, 12, 15}, 9, 12},
		"the chain stalls":          {[]int64{4}, 5, 10},
		"the jobs run out":          {[]int64{4, 7}, 9, 7},
	} {
		r := race{end: at(10), jobs: make([]job, 9), done: c.done}
		for _, seconds := range c.blocks {
			r.blocks = append(r.blocks, block{head: head{seenAt: at(seconds)}})
		}
		if end := r.span(); !end.Equal(at(c.wantEnd)) {
			t.Errorf("%s: got %d", name, end.Unix())
		}
	}
}
