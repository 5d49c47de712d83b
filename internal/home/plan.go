package home

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/dittochain/ditto/internal/format/chain"
)

// SetMembers gives g the validators in a list of members, and their payout addresses by name.
func (g *Genesis) SetMembers(membersFile string, payouts map[string]string) error {
	staying, leaving, err := ReadMembers(membersFile)
	if err != nil {
		return err
	}
	if len(leaving) > 0 {
		return fmt.Errorf("%s: %s cannot leave a network that is not founded yet", membersFile, leaving[0].Name)
	}
	g.Validators = staying
	for _, name := range slices.Sorted(maps.Keys(payouts)) {
		i := slices.IndexFunc(staying, func(v chain.Validator) bool { return v.Name == name })
		if i < 0 {
			return fmt.Errorf("%s has no member %q to pay out to", membersFile, name)
		}
		g.Validators[i].Payout = payouts[name]
	}
	return nil
}

// WritePlan writes g, which has no keys yet.
func (g *Genesis) WritePlan(path string) error {
	if err := g.CheckTerms(); err != nil {
		return err
	}
	return WriteJSON(path, g, 0o644)
}

// RefuseToOverwrite fails, with some advice, if there is a file at path.
func RefuseToOverwrite(path, advice string) error {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return fmt.Errorf("%s exists already: %s", path, advice)
}

// ReadPlan reads a genesis that still waits for the keys from a ceremony.
func ReadPlan(path string) (*Genesis, error) {
	g := &Genesis{}
	if err := ReadJSON(path, g); err != nil {
		return nil, err
	}
	if len(g.GroupKey) > 0 {
		return nil, fmt.Errorf("%s has a group key, so it is a finished genesis and no plan", path)
	}
	g.trim()
	if err := errors.Join(g.CheckTerms(), checkMembers(g.Validators, nil)); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}
