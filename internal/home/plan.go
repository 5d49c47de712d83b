package home

import "fmt"

// ReadPlan reads a genesis that still waits for the keys from a ceremony. It checks all but the validators.
func ReadPlan(path string) (*Genesis, error) {
	g := &Genesis{}
	if err := ReadJSON(path, g); err != nil {
		return nil, err
	}
	if len(g.GroupKey) > 0 {
		return nil, fmt.Errorf("%s has a group key, so it is a finished genesis and no plan", path)
	}
	g.trim()
	if err := g.CheckTerms(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}
