package paper

import (
	"fmt"
	"strings"

	"github.com/dittochain/ditto/cmd/dittolab/internal/plot"
	"github.com/dittochain/ditto/consensus/sim"
)

// The order fixes each protocol's colour. The first figure shows the first two alone.
var (
	protocols = []sim.Protocol{sim.DiemBFT, sim.Jolteon, sim.Ditto, sim.VABA}
	names     = []string{"DiemBFT", "Jolteon", "Ditto", "VABA"}
)

type figure struct {
	name, title string
	settings    []setting
	protocols   int
	ofBlocks    bool // plots the commit latency of blocks, not the latency of transactions
	maxRate     float64
	maxSeconds  float64
}

func bySize(attack bool) []setting {
	return []setting{{10, 0, attack}, {20, 0, attack}, {50, 0, attack}}
}

func byCrashes(attack bool) []setting {
	return []setting{{20, 0, attack}, {20, 1, attack}, {20, 3, attack}}
}

var figures = []figure{
	{"commit-latency", "Block commit latency, no faults", bySize(false), 2, true, 180_000, 2.5},
	{"calm", "Throughput and latency, no faults", bySize(false), 4, false, 180_000, 10},
	{"crashes", "Throughput and latency, crashed validators", byCrashes(false), 4, false, 180_000, 25},
	{"attack", "Throughput and latency, leaders under attack", bySize(true), 4, false, 50_000, 15},
	{"attack-and-crashes", "Throughput and latency, leaders under attack and crashed validators", byCrashes(true), 4, false, 50_000, 15},
}

func (f figure) curves() []curve {
	var curves []curve
	for _, s := range f.settings {
		for _, protocol := range protocols[:f.protocols] {
			curves = append(curves, curveOf(protocol, s))
		}
	}
	return curves
}

func (f figure) draw(simulated map[curve][]point) []byte {
	chart := plot.Figure{
		Title: f.title, XLabel: "committed transactions a second", YLabel: "mean latency (s)",
		XMax: f.maxRate, YMax: f.maxSeconds, Names: names[:f.protocols], Rows: make([][]plot.Panel, 2),
	}
	for _, s := range f.settings {
		chart.Rows[0] = append(chart.Rows[0], f.panel("Ours, simulated", s, simulated))
		chart.Rows[1] = append(chart.Rows[1], f.panel("Authors', measured", s, measurements))
	}
	return chart.SVG()
}

func (f figure) panel(source string, s setting, points map[curve][]point) plot.Panel {
	panel := plot.Panel{Title: fmt.Sprintf("%s: n = %d", source, s.validators)}
	if s.crashed > 0 {
		panel.Title += fmt.Sprintf(", %d down", s.crashed)
	}
	var stopped []string
	for i, protocol := range protocols[:f.protocols] {
		series := plot.Series{Name: i}
		for _, p := range points[curveOf(protocol, s)] {
			millis := p.latency
			if f.ofBlocks {
				millis = p.commit
			}
			if p.committed > 0 {
				series.Points = append(series.Points, plot.Point{X: p.committed, Y: millis / 1000})
			}
		}
		if len(series.Points) == 0 {
			stopped = append(stopped, names[i])
		} else {
			panel.Series = append(panel.Series, series)
		}
	}
	if len(stopped) > 0 {
		panel.Note = "No commits: " + strings.Join(stopped, ", ")
	}
	return panel
}
