package node

import (
	"context"
	"log/slog"
	"time"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/ceremony"
)

// CeremonyOptions say how a node's operator takes part in a key ceremony.
type CeremonyOptions struct {
	Home    string
	Listen  string        // for the other members, if not where config.toml implies
	Timeout time.Duration // for the others to answer in each round
	Log     *slog.Logger  // hears of progress; nil discards
}

func (o CeremonyOptions) internal() ceremony.Options {
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	return ceremony.Options{Home: home.Dir(o.Home), Listen: o.Listen, Timeout: o.Timeout, Log: o.Log}
}

// Found makes a chain's key together with the other validators of a plan, and writes the genesis and
// this validator's share to its home. It returns the genesis hash, which is the same for all.
func Found(ctx context.Context, options CeremonyOptions, planFile string) (genesisHash string, err error) {
	g, err := ceremony.Found(ctx, options.internal(), planFile)
	if err != nil {
		return "", err
	}
	return g.Hash().String(), nil
}

// Reshare passes the chain's key on to a list of members, beside the running node. It writes this
// member's new share to its home, and to changeFile the change that the validators can then approve.
// Only with replace does it give up the outcome of an earlier resharing.
func Reshare(ctx context.Context, options CeremonyOptions, membersFile, changeFile string, replace bool) error {
	return ceremony.Reshare(ctx, options.internal(), membersFile, changeFile, replace)
}
