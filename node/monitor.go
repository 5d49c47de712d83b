package node

import (
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dittochain/ditto/node/internal/executor"
)

// A node is ready only if it executed a block within readyTimeouts consensus timeouts plus readyGrace.
const (
	readyGrace    = 10 * time.Second
	readyTimeouts = 5
)

func (n *Node) monitorRoutes() map[string]http.Handler {
	routes := map[string]http.Handler{
		"/healthz": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") }),
		"/readyz": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			if reason := n.notReady(); reason != "" {
				http.Error(w, reason, http.StatusServiceUnavailable)
			} else {
				fmt.Fprintln(w, "ok")
			}
		}),
	}
	if n.config.Metrics {
		routes["/metrics"] = promhttp.HandlerFor(n.metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
	}
	return routes
}

// notReady says why clients should use another node, or nothing.
func (n *Node) notReady() string {
	r := n.current.get()
	if r == nil {
		return "joining from a snapshot"
	}
	switch tip := r.executor.Tip(); {
	case tip.Height == 0:
		return "waiting for the first block"
	case r.catchingUp():
		return "catching up"
	case time.Since(tip.Time) > readyGrace+readyTimeouts*n.config.Timeout:
		return fmt.Sprintf("the last block is %s old", time.Since(tip.Time).Round(time.Second))
	}
	return ""
}

type metrics struct {
	registry      *prometheus.Registry
	blocks, txs   *prometheus.CounterVec
	commitLatency prometheus.Histogram
}

func newMetrics(n *Node) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), replicaCollector{&n.current})
	with := promauto.With(registry)
	return &metrics{
		registry: registry,
		blocks:   with.NewCounterVec(prometheus.CounterOpts{Name: "ditto_blocks_total", Help: "Executed blocks, by path: fast or fallback."}, []string{"path"}),
		txs:      with.NewCounterVec(prometheus.CounterOpts{Name: "ditto_txs_total", Help: "Ordered transactions, by outcome: succeeded, failed or skipped."}, []string{"outcome"}),
		commitLatency: with.NewHistogram(prometheus.HistogramOpts{
			Name: "ditto_commit_latency_seconds", Help: "From the proposal of a block with transactions until it can be queried here.",
			Buckets: prometheus.ExponentialBuckets(0.005, 2, 12),
		}),
	}
}

func (m *metrics) executed(done *executor.Done) {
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

// replicaCollector reads the gauges at each scrape.
type replicaCollector struct{ current *currentReplica }

// Describe names nothing, since the peers are not known in advance.
func (replicaCollector) Describe(chan<- *prometheus.Desc) {}

func (c replicaCollector) Collect(out chan<- prometheus.Metric) {
	r := c.current.get()
	if r == nil {
		return
	}
	gauge := func(name, help string, value uint64) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("ditto_"+name, help, nil, nil), prometheus.GaugeValue, float64(value))
	}
	status := r.driver.Status()
	gauge("height", "The last executed height.", r.executor.Tip().Height)
	gauge("execution_lag_blocks", "Committed blocks that have not executed.", r.executor.Lag())
	gauge("epoch", "The current epoch.", r.rules.Number)
	gauge("view", "The current view. Each fallback starts one.", status.View)
	gauge("in_fallback", "1 while the fallback runs.", oneIf(status.InFallback))
	gauge("signing", "1 on a validator that signs.", oneIf(r.role.signs()))
	gauge("rota_size", "Validators that take turns to lead.", uint64(len(status.Rota)))
	if latest := r.certifier.Latest(); latest != nil {
		gauge("certified_height", "The last height with a state certificate.", latest.Height)
	}
	if r.mempool != nil {
		count, bytes := r.mempool.Pending()
		gauge("mempool_txs", "Transactions pending at this validator.", uint64(count))
		gauge("mempool_bytes", "Their size.", uint64(bytes))
	}
	gauge("followers", "Connected followers.", r.collectPeers(out))
}

// collectPeers reports on each other validator, and returns the number of followers.
func (r *replica) collectPeers(out chan<- prometheus.Metric) (followers uint64) {
	type traffic struct{ up, sent, received uint64 }
	byName := map[string]traffic{}
	for _, peer := range r.network.Peers() {
		if byName[peer.Name] = (traffic{1, peer.Sent, peer.Received}); peer.Name == "" {
			followers++
		}
	}
	for i, validator := range r.rules.Validators {
		report := func(name, help string, kind prometheus.ValueType, value uint64) {
			out <- prometheus.MustNewConstMetric(prometheus.NewDesc("ditto_peer_"+name, help, []string{"peer"}, nil), kind, float64(value), validator.Name)
		}
		if t := byName[validator.Name]; i != r.role.index {
			report("up", "1 while the validator is connected.", prometheus.GaugeValue, t.up)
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
