package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Between two collections the heap may grow by minHeadroom, by minGCPercent, or by headroomPerScanned times
// the part of it that holds pointers. Go's own rule is to double it. But most of a node's heap is the
// caches' plain bytes, which cost the collector little, and doubling those would only waste memory.
const (
	minHeadroom        = 48 << 20
	headroomPerScanned = 2
	minGCPercent       = 25
	maxGCPercent       = 400
)

// tuneRuntime sets the process up for running nodes, unless the operator has.
func tuneRuntime() {
	if os.Getenv("GOGC") == "" {
		paceCollector(struct{}{})
	}
}

// paceCollector sets the time of the next collection, and has itself called again after that one.
func paceCollector(struct{}) {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	metrics.Read(heap)
	debug.SetGCPercent(gcPercent(heap[0].Value.Uint64(), heap[1].Value.Uint64()))
	runtime.AddCleanup(new(*byte), paceCollector, struct{}{})
}

func gcPercent(live, scanned uint64) int {
	headroom := max(minHeadroom, headroomPerScanned*scanned)
	return int(min(max(100*headroom/max(live, 1), minGCPercent), maxGCPercent))
}
