package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/dittochain/ditto/internal/rpcclient"
)

// Report is what a run measured.
type Report struct {
	Workload string  `json:"workload"`
	Nodes    int     `json:"nodes"`
	Accounts int     `json:"accounts"`
	Rate     float64 `json:"rate"`

	// TxPerSecond counts the transactions that succeeded within Seconds. That span ends with the first block
	// at or after the duration, so that no block counts in part.
	TxPerSecond float64 `json:"tx_per_s"`
	Seconds     float64 `json:"seconds"`
	RanOut      bool    `json:"ran_out"` // of signed transactions, so the chain could do more
	// Latency runs from the planned send time to the announcement of the block. Without a rate it is mostly queueing.
	Latency Latency `json:"latency_ms"`

	// These include what committed after the span.
	Offered     int            `json:"offered"`
	Succeeded   int            `json:"succeeded"`
	Failed      int            `json:"failed"`
	Lost        int            `json:"lost"` // sent and not refused, yet in no block
	Busy        int            `json:"busy"`
	Retries     int            `json:"retries"`      // for a node that lagged or was out of reach
	MissedSlots int            `json:"missed_slots"` // every account had a transaction in flight
	Errors      map[string]int `json:"errors"`       // other refusals, and failures

	Blocks          int     `json:"blocks"` // with transactions of ours
	LargestBlock    int     `json:"largest_block"`
	GasPerTx        uint64  `json:"gas_per_tx"`
	BalancesChecked int     `json:"balances_checked"`
	GeneratorCPU    float64 `json:"generator_cpu_s"` // while the clock ran
}

// Latency is in milliseconds.
type Latency struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
}

func rounded(x float64) float64 { return math.Round(x*100) / 100 }

// span returns the end of the time that throughput is taken over.
func (r *race) span() time.Time {
	for _, b := range r.blocks {
		if !b.seenAt.Before(r.end) {
			return b.seenAt
		}
	}
	if r.rate == 0 && r.done == len(r.jobs) {
		return r.blocks[len(r.blocks)-1].seenAt
	}
	return r.end
}

// report reads the blocks' results, which are costly for a node to encode, and books them.
func (r *race) report(ctx context.Context) (*Report, error) {
	end := r.span()
	report := &Report{
		Workload: r.Workload, Nodes: len(r.nodes), Accounts: r.Accounts, Rate: r.rate, Seconds: rounded(end.Sub(r.start).Seconds()), RanOut: r.starved,
		Offered: r.offered, Lost: r.flying, Busy: r.busy, Retries: r.retries, MissedSlots: r.missedSlots, Errors: r.refusals,
		Blocks: len(r.blocks), GeneratorCPU: rounded(r.cpu.Seconds()),
	}
	r.say("reading the results of %d blocks", len(r.blocks))
	var latencies []time.Duration
	var inSpan, gas uint64
	for _, b := range r.blocks {
		results, err := r.results(ctx, b)
		if err != nil {
			return nil, err
		}
		report.LargestBlock = max(report.LargestBlock, b.ours)
		for i, j := range b.jobs {
			if j == nil {
				continue
			}
			r.book(j, results[i].Code == 0)
			if results[i].Code != 0 {
				report.Failed++
				report.Errors[fmt.Sprintf("%.60s", results[i].Log)]++
				continue
			}
			latencies, gas = append(latencies, b.seenAt.Sub(j.sentAt)), gas+results[i].GasUsed
			if !b.seenAt.After(end) {
				inSpan++
			}
		}
	}
	report.TxPerSecond = rounded(float64(inSpan) / end.Sub(r.start).Seconds())
	report.sumUp(latencies, gas)
	return report, cmp.Or(report.verdict(), r.awaitNodes(ctx))
}

type result struct {
	rpcclient.Verdict
	GasUsed uint64 `json:"gas_used,string"`
}

func (r *race) results(ctx context.Context, b block) ([]result, error) {
	var reply struct {
		Results []result `json:"txs_results"`
	}
	err := r.nodes[0].Call(ctx, "block_results", rpcclient.Params{"height": strconv.FormatUint(b.height, 10)}, &reply)
	if err == nil && len(reply.Results) != len(b.jobs) {
		err = fmt.Errorf("block %d has %d transactions and %d results", b.height, len(b.jobs), len(reply.Results))
	}
	return reply.Results, err
}

func (r *Report) sumUp(latencies []time.Duration, gas uint64) {
	if r.Succeeded = len(latencies); r.Succeeded == 0 {
		return
	}
	slices.Sort(latencies)
	percentile := func(p float64) float64 {
		return rounded(latencies[int(math.Ceil(p*float64(len(latencies))))-1].Seconds() * 1000)
	}
	r.Latency, r.GasPerTx = Latency{percentile(0.5), percentile(0.9), percentile(0.99)}, gas/uint64(r.Succeeded)
}

func (r *Report) verdict() error {
	switch {
	case r.Lost > 0:
		return fmt.Errorf("%d transactions were still in no block after %v without progress", r.Lost, patience)
	case len(r.Errors) > 0:
		return fmt.Errorf("transactions were refused or failed, such as with %q", slices.Sorted(maps.Keys(r.Errors))[0])
	case r.Succeeded == 0:
		return errors.New("no transaction committed")
	}
	return nil
}

// String sums the report up for a person.
func (r *Report) String() string {
	text := fmt.Sprintf("%s: %.0f tx/s over %.1f s; latency p50 %.1f ms, p90 %.1f ms, p99 %.1f ms\n", r.Workload, r.TxPerSecond, r.Seconds, r.Latency.P50, r.Latency.P90, r.Latency.P99)
	text += fmt.Sprintf("%d offered, %d succeeded, %d failed, %d lost; %d answers were \"busy\"\n", r.Offered, r.Succeeded, r.Failed, r.Lost, r.Busy)
	text += fmt.Sprintf("%d blocks, the largest with %d; %d gas each; %d balances checked; the generator used %.1f CPU seconds\n",
		r.Blocks, r.LargestBlock, r.GasPerTx, r.BalancesChecked, r.GeneratorCPU)
	if r.RanOut {
		text += "The signed transactions ran out, so the chain could do more; try a shorter --duration.\n"
	}
	if r.MissedSlots > 0 {
		text += fmt.Sprintf("%d slots found no free account, so less than --rate was offered; raise --accounts.\n", r.MissedSlots)
	}
	return text
}

// cpuTime returns what this process has used so far.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // cannot fail with these arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
