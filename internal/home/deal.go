package home

import (
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Plan is one home that Deal writes.
type Plan struct {
	Dir     Dir
	Config  Config
	Address string // where its peers dial it
	Payout  string
}

// Deal makes each plan a validator of g, with fresh keys, and writes their homes. Whoever runs it
// sees every share, so it suits only validators that have one owner.
func Deal(g *Genesis, plans []Plan) error {
	group, shares, err := threshold.Deal(rand.Reader, len(plans), threshold.Quorum(len(plans)))
	if err != nil {
		return err
	}
	g.GroupKey, g.Validators = group.Key().Bytes(), nil
	keys := make([]ed25519.PrivateKey, len(plans))
	for i, plan := range plans {
		if err := plan.Dir.RequireNew(); err != nil {
			return err
		}
		v := chain.Validator{Name: plan.Config.Name, Address: plan.Address, Payout: plan.Payout, ShareKey: group.ShareKey(i).Bytes()}
		if v.Identity, keys[i], err = ed25519.GenerateKey(nil); err != nil {
			return err
		}
		g.Validators = append(g.Validators, v)
	}
	if err := g.Check(); err != nil {
		return err
	}
	for i, plan := range plans {
		if err := errors.Join(plan.Dir.WriteShare(0, shares[i]), WriteJSON(plan.Dir.GenesisFile(), g, 0o644)); err != nil {
			return err
		}
		if err := plan.Dir.Create(plan.Config, keys[i]); err != nil {
			return err
		}
	}
	return nil
}

// Create makes d a home, unless it is one.
func (d Dir) Create(c Config, identity ed25519.PrivateKey) error {
	if err := d.RequireNew(); err != nil {
		return err
	}
	if err := errors.Join(c.Check(), d.writeIdentity(identity)); err != nil {
		return err
	}
	return d.WriteConfig(c)
}

// RequireNew fails if d is a home.
func (d Dir) RequireNew() error {
	if !d.Exists() {
		return nil
	}
	return fmt.Errorf("%s is a node's home already, and its keys are never overwritten: choose another directory", d)
}
