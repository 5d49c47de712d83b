package monitor

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/executor"
)

func (m *Monitor) register() {
	m.registry = prometheus.NewRegistry()
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), epochCollector{m.current})
	with := promauto.With(m.registry)
	m.blocks = with.NewCounterVec(prometheus.CounterOpts{Name: "ditto_blocks_total", Help: "Executed blocks, by path: fast or fallback."}, []string{"path"})
	m.txs = with.NewCounterVec(prometheus.CounterOpts{Name: "ditto_txs_total", Help: "Ordered transactions, by outcome: succeeded, failed or skipped."}, []string{"outcome"})
	m.commitLatency = with.NewHistogram(prometheus.HistogramOpts{
		Name: "ditto_commit_latency_seconds", Help: "From the proposal of a block with transactions until it can be queried here.",
		Buckets: prometheus.ExponentialBuckets(0.005, 2, 12),
	})
}

// Executed counts a block.
func (m *Monitor) Executed(done *executor.Done) {
	path := "fast"
	if done.Tip.Fallback {
		path = "fallback"
	}
	m.blocks.WithLabelValues(path).Inc()
	if len(done.Txs) == 0 {
		return
	}
	failed := 0
	for i := range done.Block.Results {
		if done.Block.Results[i].Code != 0 {
			failed++
		}
	}
	m.txs.WithLabelValues("succeeded").Add(float64(done.Tip.TxCount - failed))
	m.txs.WithLabelValues("failed").Add(float64(failed))
	m.txs.WithLabelValues("skipped").Add(float64(len(done.Txs) - done.Tip.TxCount))
	m.commitLatency.Observe(time.Since(done.Tip.Time).Seconds())
}

// epochCollector reads the gauges at each scrape.
type epochCollector struct{ current *epoch.Current }

// Describe names nothing, since the peers are not known in advance.
func (epochCollector) Describe(chan<- *prometheus.Desc) {}

func (c epochCollector) Collect(out chan<- prometheus.Metric) {
	e := c.current.Get()
	if e == nil {
		return
	}
	gauge := func(name, help string, value uint64) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("ditto_"+name, help, nil, nil), prometheus.GaugeValue, float64(value))
	}
	status := e.Status()
	gauge("height", "The last executed height.", e.Tip().Height)
	gauge("execution_lag_blocks", "Committed blocks that have not executed.", e.Lag())
	gauge("epoch", "The current epoch.", e.Rules().Number)
	gauge("rules", "The version of the rules in force.", uint64(e.Rules().Rules.OrFirst()))
	gauge("newest_rules", "The newest version that this node knows.", uint64(rules.Newest))
	gauge("view", "The current view. Each fallback starts one.", status.View)
	gauge("in_fallback", "1 while the fallback runs.", oneIf(status.InFallback))
	gauge("signing", "1 on a validator that signs.", oneIf(e.Signs()))
	gauge("rota_size", "Validators that take turns to lead.", uint64(len(status.Rota)))
	if latest := e.Certified(); latest != nil {
		gauge("certified_height", "The last height with a state certificate.", latest.Height)
	}
	if e.Mempool() != nil {
		count, bytes := e.Mempool().Pending()
		gauge("mempool_txs", "Transactions pending at this validator.", uint64(count))
		gauge("mempool_bytes", "Their size.", uint64(bytes))
	}
	gauge("followers", "Connected followers.", collectPeers(e, out))
}

// collectPeers reports on each validator, and returns the number of followers.
func collectPeers(e *epoch.Epoch, out chan<- prometheus.Metric) (followers uint64) {
	type traffic struct{ up, sent, received, rules uint64 }
	byName := map[string]traffic{}
	for _, peer := range e.Peers() {
		if byName[peer.Name] = (traffic{1, peer.Sent, peer.Received, uint64(peer.Rules)}); peer.Name == "" {
			followers++
		}
	}
	for i, validator := range e.Rules().Validators {
		report := func(name, help string, kind prometheus.ValueType, value uint64) {
			out <- prometheus.MustNewConstMetric(prometheus.NewDesc("ditto_peer_"+name, help, []string{"peer"}, nil), kind, float64(value), validator.Name)
		}
		debt := prometheus.NewDesc("ditto_unpaid_blocks", "How much of the validator's batches did not pay and is not forgiven yet, in blocks.", []string{"validator"}, nil)
		out <- prometheus.MustNewConstMetric(debt, prometheus.GaugeValue, e.Room(validator.ID).Debt, validator.Name)
		if t := byName[validator.Name]; i != e.Index() {
			report("up", "1 while the validator is connected.", prometheus.GaugeValue, t.up)
			report("newest_rules", "The newest version of the rules that it says it knows.", prometheus.GaugeValue, t.rules)
			report("sent_bytes_total", "Bytes sent on the present connections.", prometheus.CounterValue, t.sent)
			report("received_bytes_total", "Bytes received on the present connections.", prometheus.CounterValue, t.received)
		}
	}
	return followers
}

func oneIf(on bool) uint64 {
	if on {
		return 1
	}
	return 0
}
