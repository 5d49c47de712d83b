// Command mutants takes each rule out of consensus in turn and shows that the tests then fail. It also
// reports which of these faults the simulator's random search finds by itself. `make mutants` runs it.
package main

import (
	"strings"

	"github.com/dittochain/ditto/internal/testing/mutate"
)

func main() { suite().Main() }

func suite() mutate.Suite {
	s := mutate.Suite{Simulator: "./consensus/sim", Seeds: 300}
	for _, m := range mutants {
		listed := mutate.Mutant{Name: m.name, Package: "./consensus", Test: m.test}
		if strings.HasPrefix(m.edits[0].file, "baseline/") {
			listed.Package += "/baseline"
		}
		for _, e := range m.edits {
			listed.Edits = append(listed.Edits, mutate.Edit{File: "consensus/" + e.file, Rule: e.rule, Without: e.without})
		}
		s.Mutants = append(s.Mutants, listed)
	}
	return s
}
