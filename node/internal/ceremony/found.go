package ceremony

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/dittochain/ditto/internal/codec"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/threshold"
)

// WritePlan writes a genesis without keys to path: g, with the validators in a list of members.
func WritePlan(path string, g *home.Genesis, membersFile string) error {
	staying, leaving, err := readMembers(membersFile)
	if err != nil {
		return err
	}
	if len(leaving) > 0 {
		return fmt.Errorf("%s: %s cannot leave a network that is not founded yet", membersFile, leaving[0].Name)
	}
	g.Validators = staying
	if err := g.CheckTerms(); err != nil {
		return err
	}
	if err := refuseToOverwrite(path, "remove it, or choose another file with --out"); err != nil {
		return err
	}
	return home.WriteJSON(path, g, 0o644)
}

func refuseToOverwrite(path, advice string) error {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return fmt.Errorf("%s exists already: %s", path, advice)
}

// Found makes a new key with the other validators of a plan, and writes this one's share and the genesis.
func Found(ctx context.Context, options Options, planFile string) (*home.Genesis, error) {
	own, err := openHome(options.Home, options.Listen)
	if err != nil {
		return nil, err
	}
	// A share is replaced only when every member is here, and so when none has a genesis that needs it.
	if err := refuseToOverwrite(options.Home.GenesisFile(), "this node belongs to a chain"); err != nil {
		return nil, err
	}
	g, err := home.ReadPlan(planFile)
	if err != nil {
		return nil, err
	}
	if err := checkMembers(g.Validators, nil); err != nil {
		return nil, fmt.Errorf("%s: %w", planFile, err)
	}
	kept := false
	keep := func(group *threshold.Group, share *threshold.Share) ([]byte, error) {
		g.GroupKey = group.Key().Bytes()
		setShareKeys(g.Validators, group)
		hash, err := g.Hash(), options.Home.WriteShare(0, share)
		kept = err == nil
		return append(codec.AppendBytes(codec.AppendBytes(nil, "ditto/founded/1"), g.ChainID), hash[:]...), err
	}
	_, err = own.hold(ctx, options, 0, config{Terms: g.Hash(), Members: g.Validators, Holders: len(g.Validators), Keep: keep})
	if err != nil && kept {
		return nil, fmt.Errorf("%w; if the others finished with genesis hash %.16s, copy their genesis.json to %s", err, g.Hash(), options.Home)
	} else if err != nil {
		return nil, err
	}
	return g, g.Write(options.Home.GenesisFile())
}
