package ceremony

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/home"
)

// resharePortOffset takes a resharing to a port of its own, since the node runs meanwhile.
const resharePortOffset = 2

// Reshare passes the chain's key on to a list of members. It writes this one's share for the next
// epoch, and to changeFile the change that the validators can then approve. It gives up a share from
// an earlier resharing for that epoch only if replace is set.
func Reshare(ctx context.Context, options Options, membersFile, changeFile string, replace bool) error {
	dir := options.Home
	own, err := newOperator(options)
	if err != nil {
		return err
	}
	g, err := home.ReadGenesis(dir.GenesisFile())
	if err != nil {
		return err
	}
	current, err := currentTerms(dir)
	if err != nil {
		return err
	}
	old, err := readOldKey(dir, g, current)
	if err != nil {
		return err
	}
	staying, leaving, err := home.ReadMembers(membersFile)
	if err != nil {
		return err
	}
	for i := range staying {
		staying[i].Payout = current.PayoutOf(staying[i].Identity)
	}
	next := *current
	next.Epoch, next.Validators, next.Readiness = current.Epoch+1, staying, nil
	if !replace {
		err = home.RefuseToOverwrite(changeFile, "choose another file with --out, or add --replace")
	}
	if err = errors.Join(err, checkFree(dir, next.Epoch, replace)); err != nil {
		return err
	}

	genesis, before, everyone := g.Hash(), current.AsEpoch(), next.AsEpoch()
	everyone.Validators = slices.Concat(staying, leaving)
	cfg := config{Members: everyone.Validators, Holders: len(staying), Old: old}
	cfg.Terms = sha256.Sum256(fmt.Append(everyone.Append(before.Append(genesis[:])), len(staying)))
	cfg.Keep = func(group *threshold.Group, share *threshold.Share) ([]byte, error) {
		setShareKeys(next.Validators, group)
		err := checkFree(dir, next.Epoch, replace) // again, since the wait for the others may have been long
		if err == nil && share != nil {
			err = dir.WriteShare(next.Epoch, share)
		}
		return next.ReadinessStatement(), err
	}
	proofs, err := own.hold(ctx, resharePortOffset, cfg)
	if err != nil {
		return err
	}
	for i := range proofs {
		next.Readiness = append(next.Readiness, proofs[i][:])
	}
	if err := next.CheckChange(g, current); err != nil {
		return err
	}
	return next.Write(changeFile)
}

func currentTerms(dir home.Dir) (*home.Terms, error) {
	terms, err := home.ReadTerms(dir.EpochFile())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the node in %s has never run: start it, and let it catch up with the chain", dir)
	}
	return terms, err
}

func readOldKey(dir home.Dir, g *home.Genesis, current *home.Terms) (old *oldKey, err error) {
	old = new(oldKey)
	if old.Group, err = g.Group(current.Validators); err != nil {
		return nil, fmt.Errorf("%s: %w", dir.EpochFile(), err)
	}
	for _, validator := range current.Validators {
		old.Holders = append(old.Holders, validator.Identity)
	}
	old.Share, err = dir.Share(current.Epoch)
	return old, err
}

// checkFree makes sure that no change which may yet take effect loses its shares. A resharing and an
// approval each take a quorum, so some validator is in both and refuses.
func checkFree(dir home.Dir, epoch uint64, replace bool) error {
	current, err := currentTerms(dir)
	if err != nil {
		return err
	}
	if current.Epoch+1 != epoch {
		return fmt.Errorf("the chain has moved on to epoch %d meanwhile", current.Epoch)
	}
	if approved, err := home.ReadTerms(dir.ApprovedFile()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	} else if err == nil && approved.Epoch == epoch {
		return fmt.Errorf("this validator has approved a change for epoch %d, which may still take effect", epoch)
	}
	share, err := dir.Share(epoch)
	if share != nil && !replace {
		return fmt.Errorf("this node has a share for epoch %d from an earlier resharing: add --replace to give that one up", epoch)
	}
	return err
}
