package plot

import (
	"encoding/xml"
	"strings"
	"testing"
)

func TestTicksAreRound(t *testing.T) {
	for limit, want := range map[float64]string{
		0.6: "0 0.1 0.2 0.3 0.4 0.5 0.6", 1: "0 0.2 0.4 0.6 0.8 1", 25: "0 5 10 15 20 25", 90_000: "0 20k 40k 60k 80k",
	} {
		var labels []string
		for _, tick := range ticks(limit) {
			labels = append(labels, label(tick))
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("ticks to %v = %s, want %s", limit, got, want)
		}
	}
}

func TestSVGPlacesPointsAndKeepsTextAsText(t *testing.T) {
	figure := Figure{Title: "a <b> & c", XMax: 10, YMax: 2, Names: []string{"</text>"},
		Rows: [][]Panel{{{Series: []Series{{Points: []Point{{0, 0}, {5, 1}, {10, 2}}}}}}}}
	svg := figure.SVG()
	var parsed struct {
		Title string `xml:"title"`
	}
	if err := xml.Unmarshal(svg, &parsed); err != nil || parsed.Title != figure.Title {
		t.Errorf("title = %q, %v", parsed.Title, err)
	}
	if want := `points="0.0,190.0 125.0,95.0 250.0,0.0"`; !strings.Contains(string(svg), want) {
		t.Errorf("no line with %s in\n%s", want, svg)
	}
}
