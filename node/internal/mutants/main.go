// Command mutants takes each of the node's own rules out in turn and shows that a test then fails.
// `make node-mutants` runs it.
package main

import (
	"path"

	"github.com/dittochain/ditto/internal/testing/mutate"
)

func main() { suite().Main() }

func suite() mutate.Suite {
	const root = "node/internal/"
	s := mutate.Suite{Simulator: "./" + root + "sim", MustSeeds: 300}
	for _, m := range mutants {
		s.Mutants = append(s.Mutants, mutate.Mutant{
			Name: m.name, Package: "./" + root + path.Dir(m.test), Test: path.Base(m.test), MustBeFound: m.name == firstFault,
			Edits: []mutate.Edit{{File: root + m.file, Rule: m.rule, Without: m.without}},
		})
	}
	return s
}
