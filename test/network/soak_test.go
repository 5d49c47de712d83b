package network

import (
	"io/fs"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/testing/testnet"
)

func TestUnderSteadyLoadResourcesLevelOff(t *testing.T) {
	if !*full {
		t.Skip("takes 30 minutes: run 'make endurance'")
	}
	const samples, interval = 180, 10 * time.Second
	c := testnet.StartCluster(t, testnet.Options{Settings: map[string]string{"retain_blocks": "1000"}})
	load := startTraffic(t, 20*time.Millisecond, c.URLs()...)
	series := map[string][]float64{}
	for range samples {
		time.Sleep(interval)
		series["memory in MB"] = append(series["memory in MB"], metric(c.URL(0), "process_resident_memory_bytes")/1e6)
		series["goroutines"] = append(series["goroutines"], metric(c.URL(0), "go_goroutines"))
		series["disk in MB"] = append(series["disk in MB"], diskUse(string(c.Home(0)))/1e6)
	}
	load.stop()
	agree(t, c.URLs()...)
	t.Logf("%d transactions, %d blocks", load.count(), statusOf(t, c.URL(0)).Height)
	// Growth at a steady rate would put the last third's peak half again above the middle's.
	for name, values := range series {
		first, middle, last := slices.Max(values[:samples/3]), slices.Max(values[samples/3:2*samples/3]), slices.Max(values[2*samples/3:])
		if t.Logf("peak %s in each ten minutes: %.0f, %.0f, %.0f", name, first, middle, last); last > 1.15*middle || slices.Min(values) <= 0 {
			t.Errorf("%s did not level off: %.0f", name, values)
		}
	}
}

func diskUse(dir string) (bytes float64) {
	_ = filepath.Walk(dir, func(_ string, info fs.FileInfo, _ error) error {
		if info != nil { // the node deletes files as we go
			bytes += float64(info.Size())
		}
		return nil
	})
	return bytes
}
