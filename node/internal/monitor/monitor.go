// Package monitor shows operators how a node is doing: /healthz, /readyz and /metrics.
package monitor

import (
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dittochain/ditto/node/internal/epoch"
)

// Monitor watches one node.
type Monitor struct {
	current     *epoch.Current
	withMetrics bool

	registry      *prometheus.Registry
	blocks, txs   *prometheus.CounterVec
	commitLatency prometheus.Histogram
}

// New returns a Monitor, which serves /metrics only if asked to.
func New(current *epoch.Current, withMetrics bool) *Monitor {
	m := &Monitor{current: current, withMetrics: withMetrics}
	m.register()
	return m
}

// Routes returns the handlers by their paths.
func (m *Monitor) Routes() map[string]http.Handler {
	routes := map[string]http.Handler{
		"/healthz": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") }),
		"/readyz":  http.HandlerFunc(m.ready),
	}
	if m.withMetrics {
		routes["/metrics"] = promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
	}
	return routes
}

func (m *Monitor) ready(w http.ResponseWriter, _ *http.Request) {
	reason := "joining from a snapshot"
	if e := m.current.Get(); e != nil {
		reason = e.NotReady()
	}
	if reason != "" {
		http.Error(w, reason, http.StatusServiceUnavailable)
	} else {
		fmt.Fprintln(w, "ok")
	}
}
