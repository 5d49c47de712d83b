package block

import (
	"testing"
	"time"
)

// relativeTime returns how long two workers take for 100,000 transactions of 1 ms, as a share of one worker's
// time. Adopted gives the share of a window that is adopted, from its first transaction and its size.
func relativeTime(adopted func(first, size int) float64) float64 {
	const count = 100_000
	pace, total := newPace(2), time.Duration(0)
	for done := 0; done < count; {
		size, runAhead := pace.next()
		inOrder := time.Duration(size) * time.Millisecond
		if runAhead {
			saved := time.Duration(adopted(done, size) * float64(inOrder))
			pace.ranAhead(inOrder/2, saved)
			total += inOrder/2 - saved
		} else {
			pace.ranInOrder(inOrder)
		}
		done, total = done+size, total+inOrder
	}
	return float64(total) / float64(count*time.Millisecond)
}

func TestPaceBoundsWhatIsWasted(t *testing.T) {
	for name, c := range map[string]struct {
		adopted func(first, size int) float64
		atMost  float64
	}{
		"independent": {func(int, int) float64 { return 1 }, 0.51},
		"conflicting": {func(int, int) float64 { return 0 }, 1.03},
		"conflicting just when trusted": {func(_, size int) float64 {
			if size == 2*largestWindow {
				return 0
			}
			return 0.6
		}, 1.03},
		"conflicting at first": {func(first, _ int) float64 { return float64(min(first/10_000, 1)) }, 0.56},
	} {
		if got := relativeTime(c.adopted); got > c.atMost {
			t.Errorf("%s: two workers take %.3f of the time", name, got)
		}
	}
}
