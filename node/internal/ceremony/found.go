package ceremony

import (
	"context"
	"fmt"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/home"
)

// Found makes a new key with the other validators of a plan, and writes this one's share and the genesis.
func Found(ctx context.Context, options Options, planFile string) (*home.Genesis, error) {
	own, err := newOperator(options)
	if err != nil {
		return nil, err
	}
	// A share is replaced only when every member is here, and so when none has a genesis that needs it.
	if err := home.RefuseToOverwrite(options.Home.GenesisFile(), "this node belongs to a chain"); err != nil {
		return nil, err
	}
	g, err := home.ReadPlan(planFile)
	if err != nil {
		return nil, err
	}
	kept := false
	keep := func(group *threshold.Group, share *threshold.Share) ([]byte, error) {
		g.GroupKey = group.Key().Bytes()
		setShareKeys(g.Validators, group)
		hash, err := g.Hash(), options.Home.WriteShare(0, share)
		kept = err == nil
		return append(codec.AppendBytes(codec.AppendBytes(nil, "ditto/founded/1"), g.ChainID), hash[:]...), err
	}
	_, err = own.hold(ctx, 0, config{Terms: g.Hash(), Members: g.Validators, Holders: len(g.Validators), Keep: keep})
	if err != nil && kept {
		return nil, fmt.Errorf("%w; if the others finished with genesis hash %.16s, copy their genesis.json to %s", err, g.Hash(), options.Home)
	} else if err != nil {
		return nil, err
	}
	return g, g.Write(options.Home.GenesisFile())
}
