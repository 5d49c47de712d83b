package progress

import (
	"strings"
	"testing"
)

func TestABarIsDrawnOnlyOnATerminal(t *testing.T) {
	var out strings.Builder
	for _, bar := range []*Bar{On(&out), {out: &out}} {
		bar.Show("reading", 3e6, 0)
		bar.Show("importing", 1e6, 10e6)
		bar.Show("writing", 11e6, 10e6)
		bar.Clear()
	}
	want := "|reading   3 MB|importing [###" + strings.Repeat(" ", 27) + "]  10% of 10 MB|writing   [" + strings.Repeat("#", 30) + "] 100% of 10 MB|"
	if got := strings.ReplaceAll(out.String(), eraseLine, "|"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
