// Package ceremony lets operators make a threshold key, or pass one on to a new set, so that nobody
// ever holds more than their own share.
//
// The mathematics is kyber's distributed key generation (Pedersen's, with resharing). This package
// gives it what it assumes, a channel on which everyone hears the same, and is stricter than it: a
// ceremony succeeds with every member or not at all, and then names who was missing or cheated.
//
// There are five rounds. In each, every member sends one signed message to all the others.
//
//	greeting  a key for this run alone, to which shares are encrypted
//	deal      a commitment to a polynomial, and its value for each holder, encrypted
//	complaint the dealers whose values were wrong
//	answer    those values in the open, for all to check
//	proof     a signature with the new share, which shows that it works and that all agree
package ceremony

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/p2p"
)

// config describes one member's part. Terms, Members, Holders and Old's public parts are the same for all.
type config struct {
	Terms    chain.Hash        // of everything that the members have agreed on
	Members  []chain.Validator // with the addresses at which they listen during the ceremony
	Holders  int               // the first so many members get shares; any others only pass theirs on
	Old      *oldKey           // nil for a new key
	Identity ed25519.PrivateKey
	Listener net.Listener  // run closes it
	Timeout  time.Duration // for each round
	Log      *slog.Logger

	// Keep stores the share, if this member has one, before the others hear that it works. It returns
	// the statement that holders sign to show that.
	Keep func(group *threshold.Group, share *threshold.Share) (statement []byte, err error)
}

// oldKey is a key that is passed on. At least its threshold of holders must be members.
type oldKey struct {
	Group   *threshold.Group
	Holders []ed25519.PublicKey // in the order of the group's shares
	Share   *threshold.Share    // this member's, if it has one
}

// run holds a ceremony, talking through what through makes of the meeting. It returns each holder's
// signature share on the statement.
func run(ctx context.Context, cfg config, through func(*meeting) rounds) ([]threshold.Signature, error) {
	defer cfg.Listener.Close()
	self := slices.IndexFunc(cfg.Members, func(v chain.Validator) bool { return v.Identity.Equal(cfg.Identity.Public()) })
	if self < 0 {
		return nil, errors.New("this node's identity is not among the ceremony's members")
	}
	generator, err := newGenerator(&cfg, self)
	if err != nil {
		return nil, err
	}
	network, err := p2p.New(networkConfig(&cfg))
	if err != nil {
		return nil, err
	}
	m := newMeeting(&cfg, self, network)
	generator.rounds = through(m)

	// The links outlive ctx, to carry the farewell.
	linksCtx, closeLinks := context.WithCancel(context.WithoutCancel(ctx))
	var links sync.WaitGroup
	defer links.Wait()
	defer closeLinks()
	links.Go(func() { network.Run(linksCtx, cfg.Listener, m) })

	cfg.Log.Info("waiting for the other members", "listening", cfg.Listener.Addr())
	proofs, err := generator.run(ctx)
	m.leave(err)
	return proofs, err
}

func networkConfig(cfg *config) p2p.Config {
	network := p2p.Config{Key: cfg.Identity, Log: cfg.Log}
	// Members with different terms must still meet, to be told so.
	copy(network.Genesis[:], signingTag)
	network.MaxMessageBytes[lane] = maxMessageBytes
	for _, member := range cfg.Members {
		network.Validators = append(network.Validators, p2p.Validator{Name: member.Name, Address: member.Address, Key: member.Identity})
	}
	return network
}

// blame returns the error that names a member and what it did.
func (c *config) blame(member int, format string, args ...any) error {
	return fmt.Errorf("%s %s", c.Members[member].Name, fmt.Sprintf(format, args...))
}
