package module

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

// A report has at most maxNotes lines for each fate, and each shows so many bytes of names and so many denoms. The
// rest are counted.
const maxNotes, maxNameBytes, maxDenoms = 64, 1000, 24

// Report tells people what became of an export.
type Report struct {
	notes  []*Note
	byFate map[string]int
}

// Note is one line of a Report: a kind of thing, how many there were, and their fate.
type Note struct {
	what, fate string
	count      int
	names      []string
	nameBytes  int
	coins      map[string]*tx.Coin
}

// Note counts one more thing of a kind. what is a plural, and may hold text from the file.
func (r *Report) Note(what, fate string) *Note {
	find := func() int {
		return slices.IndexFunc(r.notes, func(n *Note) bool { return n.what == what && n.fate == fate })
	}
	i := find()
	if i < 0 && r.byFate[fate] >= maxNotes {
		what = "further things"
		i = find()
	}
	if i < 0 {
		if r.byFate == nil {
			r.byFate = map[string]int{}
		}
		r.byFate[fate]++
		i, r.notes = len(r.notes), append(r.notes, &Note{what: what, fate: fate, coins: map[string]*tx.Coin{}})
	}
	r.notes[i].count++
	return r.notes[i]
}

// Name names the thing that was counted last.
func (n *Note) Name(name string) *Note {
	if n.nameBytes < maxNameBytes {
		name = fmt.Sprintf("%.200s", name)
		n.names, n.nameBytes = append(n.names, name), n.nameBytes+len(name)+len(", ")
	}
	return n
}

// Add adds to the coins that the line is about.
func (n *Note) Add(coins ...tx.Coin) *Note {
	for _, coin := range coins {
		if sum := n.coins[coin.Denom]; sum != nil {
			sum.Amount.Add(&sum.Amount, &coin.Amount)
		} else if !coin.Amount.IsZero() {
			n.coins[coin.Denom] = &coin
		}
	}
	return n
}

func (n *Note) String() string {
	line := fmt.Sprintf("%s (%d)", n.what, n.count)
	if denoms := slices.Sorted(maps.Keys(n.coins)); len(denoms) > 0 {
		var shown tx.Coins
		for _, denom := range denoms[:min(len(denoms), maxDenoms)] {
			shown = append(shown, *n.coins[denom])
		}
		if line += ", with " + shown.String(); len(denoms) > maxDenoms {
			line += fmt.Sprintf(" and %d more denoms", len(denoms)-maxDenoms)
		}
	}
	if line += ": " + n.fate; len(n.names) > 0 {
		if line += ": " + strings.Join(n.names, ", "); n.count > len(n.names) {
			line += fmt.Sprintf(" and %d more", n.count-len(n.names))
		}
	}
	return textfile.Printable(line)
}

// Moved is the fate of what arrives unchanged. Those lines come first.
const Moved = "moved"

// Lines returns the report.
func (r *Report) Lines() []string {
	var moved, others []string
	for _, note := range r.notes {
		if note.fate == Moved {
			moved = append(moved, note.String())
		} else {
			others = append(others, note.String())
		}
	}
	return append(moved, others...)
}
