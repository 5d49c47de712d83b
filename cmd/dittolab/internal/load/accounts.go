package load

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	mathrand "math/rand/v2"
	"runtime"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

// account is one of the run's accounts, with the balances that it should have.
type account struct {
	signer        tx.Signer
	address       string
	coins, tokens uint64
	known         bool // its account number has been read
	touched       bool
}

// inParallel calls do with every index below count.
func inParallel(ctx context.Context, count int, do func(i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	workers := runtime.GOMAXPROCS(0)
	for first := range workers {
		group.Go(func() error {
			for i := first; i < count && ctx.Err() == nil; i += workers {
				if err := do(i); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

func (b *bench) setUp(ctx context.Context) (err error) {
	if b.funder, err = newFunder(ctx, b.nodes[0], b.chainID); err != nil {
		return err
	}
	b.say("making %d keys", b.Accounts)
	share := budget / uint64(b.Accounts)
	b.accounts = make([]account, b.Accounts)
	err = inParallel(ctx, b.Accounts, func(i int) error {
		var secret [32]byte
		_, _ = rand.Read(secret[:]) // never fails
		key, err := tx.NewKey(secret[:])
		if err == nil {
			b.accounts[i] = account{signer: tx.Signer{Key: key}, address: key.Address(devnet.Prefix), coins: share, tokens: share}
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := b.work.deploy(ctx, &b.funder); err != nil {
		return err
	}
	from := b.funder.address
	if err := b.payAll(ctx, "coins", func(to string) tx.Msg { return sendCoins(from, to, share) }); err != nil {
		return err
	}
	if b.work.kind == movesTokens {
		if err := b.payAll(ctx, "tokens", func(to string) tx.Msg { return b.work.message(from, to, share) }); err != nil {
			return err
		}
	}
	if b.gas, err = estimate(ctx, b.nodes[0], b.accounts[0].signer, b.work.message(b.accounts[0].address, b.accounts[1].address, 1)); err != nil {
		return err
	}
	return b.awaitNodes(ctx)
}

// awaitNodes returns once every node has the state that the first has now.
func (b *bench) awaitNodes(ctx context.Context) error {
	var target uint64
	for _, n := range b.nodes {
		err := until(ctx, n.URL()+" to catch up", func() (bool, error) {
			height, err := n.stateHeight(ctx)
			target = cmp.Or(target, height)
			return height >= target, err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// stateHeight is the height at which queries answer. CometBFT's status runs ahead of it.
func (n *node) stateHeight(ctx context.Context) (uint64, error) {
	return n.Query(ctx, pb.PathBalance, 0, balanceRequest(devnet.Address(0)), new(pb.QueryBalanceResponse))
}

func balanceRequest(address string) pb.Message {
	return &pb.QueryBalanceRequest{Address: address, Denom: devnet.Denom}
}

func (b *bench) accountsWhere(keep func(i int, a *account) bool) (kept []*account) {
	for i := range b.accounts {
		if keep(i, &b.accounts[i]) {
			kept = append(kept, &b.accounts[i])
		}
	}
	return kept
}

// readNumbers reads the account numbers of the first count accounts.
func (b *bench) readNumbers(ctx context.Context, count int) error {
	unknown := b.accountsWhere(func(i int, a *account) bool { return i < count && !a.known })
	request := func(a *account) pb.Message { return &pb.QueryAccountRequest{Address: a.address} }
	return queryEach(ctx, b.nodes[0], pb.PathAccount, unknown, request, func(a *account, value []byte) error {
		var response pb.QueryAccountResponse
		var base pb.BaseAccount
		err := cmp.Or(response.UnmarshalVT(value), base.UnmarshalVT(response.GetAccount().GetValue()))
		a.signer.AccountNumber, a.known = base.AccountNumber, true
		return err
	})
}

// sign returns count jobs. The accounts take turns, and each job pays one unit to a random other account.
func (b *bench) sign(ctx context.Context, count int) ([]job, error) {
	b.say("signing %d transactions", count)
	if err := b.readNumbers(ctx, count); err != nil {
		return nil, err
	}
	jobs := make([]job, count)
	return jobs, inParallel(ctx, count, func(i int) error {
		sender := i % b.Accounts
		from, to := &b.accounts[sender], &b.accounts[(sender+1+mathrand.N(b.Accounts-1))%b.Accounts]
		signer := from.signer
		signer.Sequence += uint64(i / b.Accounts)
		signed, err := priced(b.gas, b.work.message(from.address, to.address, 1)).Sign(b.chainID, signer)
		jobs[i] = job{params: paramsStart + base64.StdEncoding.EncodeToString(signed) + paramsEnd, from: from, to: to, node: sender % len(b.nodes)}
		if next := i + b.Accounts; next < count {
			jobs[i].next = &jobs[next]
		}
		return err
	})
}

// book records what a transaction that ran should have done.
func (b *bench) book(j *job, succeeded bool) {
	fee := gasPrice.Fee(b.gas)
	j.from.signer.Sequence++
	j.from.coins -= fee.Amount.Uint64()
	j.from.touched, j.to.touched = true, true
	switch {
	case succeeded && b.work.kind == movesCoins:
		j.from.coins, j.to.coins = j.from.coins-1, j.to.coins+1
	case succeeded && b.work.kind == movesTokens:
		j.from.tokens, j.to.tokens = j.from.tokens-1, j.to.tokens+1
	}
}

// checkBalances compares every account that sent or received with the books, and returns how many did.
func (b *bench) checkBalances(ctx context.Context) (int, error) {
	touched := b.accountsWhere(func(_ int, a *account) bool { return a.touched })
	b.say("checking the balances of %d accounts", len(touched))
	n := b.nodes[len(b.nodes)-1]
	err := queryEach(ctx, n, pb.PathBalance, touched, func(a *account) pb.Message { return balanceRequest(a.address) },
		func(a *account, value []byte) error {
			var response pb.QueryBalanceResponse
			return cmp.Or(response.UnmarshalVT(value), compare(a, devnet.Denom, response.GetBalance().GetAmount(), a.coins))
		})
	if err == nil && b.work.kind == movesTokens {
		err = queryEach(ctx, n, pb.PathSmartContractState, touched, b.tokenRequest, func(a *account, value []byte) error {
			var response pb.QuerySmartContractStateResponse
			var answer struct{ Balance string }
			if err := cmp.Or(response.UnmarshalVT(value), json.Unmarshal(response.GetData(), &answer)); err != nil {
				return err
			}
			return compare(a, "tokens", answer.Balance, a.tokens)
		})
	}
	if err != nil {
		return 0, err
	}
	return len(touched), nil
}

func (b *bench) tokenRequest(a *account) pb.Message {
	return &pb.QuerySmartContractStateRequest{Address: b.work.contract, QueryData: fmt.Appendf(nil, `{"balance":{"address":%q}}`, a.address)}
}

func compare(a *account, unit, got string, want uint64) error {
	if got != strconv.FormatUint(want, 10) {
		return fmt.Errorf("%s holds %q %s, but the blocks' results add up to %d", a.address, got, unit, want)
	}
	return nil
}
