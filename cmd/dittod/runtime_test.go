package main

import "testing"

func TestTheHeapGrowsByWhatTheCollectorMustScan(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		name          string
		live, scanned uint64
		want          int
	}{
		{"before the first collection", 0, 0, maxGCPercent},
		{"a young chain", 96 * mb, 10 * mb, 50},
		{"full caches", 480 * mb, 10 * mb, minGCPercent},
		{"a compiler's graphs", 300 * mb, 300 * mb, 200},
	} {
		if got := gcPercent(c.live, c.scanned); got != c.want {
			t.Errorf("%s: %d, want %d", c.name, got, c.want)
		}
	}
}
