// Package verified answers the queries that take --verify, in the forms that they have without it.
package verified

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/light"
)

// maxDenoms bounds the proofs that one list of balances takes.
const maxDenoms = 100

// Session asks a node and believes only its proofs.
type Session struct {
	node    *session.Session
	genesis *home.Genesis
	notes   io.Writer
	// current insists on the node's latest height, so that it sees a transaction that has just run.
	// When that has no certificate, as on a chain that has stopped, recent takes the last one.
	current, recent *light.Client
}

// Open returns a session that says on notes what it has proved.
func Open(node *session.Session, url string, genesis *home.Genesis, maxAge time.Duration, notes io.Writer) (s *Session, err error) {
	if node.ChainID() != genesis.ChainID {
		return nil, fmt.Errorf("the genesis file is of %s, but the node is on %.60q", genesis.ChainID, node.ChainID())
	}
	s = &Session{node: node, genesis: genesis, notes: notes}
	config := light.Config{ChainID: genesis.ChainID, GroupKey: genesis.GroupKey, MaxAge: maxAge}
	if s.current, err = light.New(url, config); err == nil {
		s.recent, err = light.New(url, config)
	}
	return s, err
}

// Close drops the session's own connections.
func (s *Session) Close() {
	s.current.Close()
	s.recent.Close()
}

// prove runs a read of the state, and notes the height at which it was proved.
func (s *Session) prove(ctx context.Context, read func(*light.Client) (light.At, error)) error {
	height, err := s.node.Height(ctx)
	if err != nil {
		return err
	}
	s.current.Require(height)
	at, err := read(s.current)
	if errors.Is(err, light.ErrStale) {
		at, err = read(s.recent)
	}
	if err == nil {
		fmt.Fprintf(s.notes, "Verified at height %d, of %s.\n", at.Height, at.Time.Format(time.RFC3339))
	}
	return err
}

// Account answers 'auth account'.
func (s *Session) Account(ctx context.Context, who string) (render.Object, error) {
	address, err := s.node.Address(who)
	if err != nil {
		return nil, err
	}
	var account *light.Account
	err = s.prove(ctx, func(c *light.Client) (at light.At, err error) {
		account, at, err = c.Account(ctx, address)
		return at, err
	})
	if err != nil {
		return nil, err
	} else if account == nil {
		return nil, fmt.Errorf("account %s is proved not to exist", address)
	}
	shown := &pb.BaseAccount{Address: address, Sequence: account.Sequence}
	if len(account.PublicKey) > 0 {
		shown.PubKey = &pb.Any{TypeUrl: pb.TypePubKey, Value: pb.Marshal(&pb.PubKey{Key: account.PublicKey})}
	}
	return render.Account(shown), nil
}

func (s *Session) coins(ctx context.Context, address string, denoms ...string) ([]*pb.Coin, error) {
	coins := make([]*pb.Coin, len(denoms))
	return coins, s.prove(ctx, func(c *light.Client) (first light.At, err error) {
		for i, denom := range denoms {
			coin, at, err := c.Balance(ctx, address, denom)
			if err != nil {
				return at, err
			}
			if coins[i] = (&pb.Coin{Denom: denom, Amount: coin.Amount.Dec()}); i == 0 {
				first = at
			}
		}
		return first, nil
	})
}

// Balance answers 'bank balance'.
func (s *Session) Balance(ctx context.Context, who, denom string) (render.Object, error) {
	address, err := s.node.Address(who)
	if err != nil {
		return nil, err
	}
	coins, err := s.coins(ctx, address, denom)
	if err != nil {
		return nil, err
	}
	return render.Proto(&pb.QueryBalanceResponse{Balance: coins[0]}), nil
}

// Balances answers 'bank balances' for the fee denom and those that the node names.
func (s *Session) Balances(ctx context.Context, who string) (render.Object, error) {
	address, err := s.node.Address(who)
	if err != nil {
		return nil, err
	}
	var listed pb.QueryAllBalancesResponse
	request := &pb.QueryAllBalancesRequest{Address: address, Pagination: &pb.PageRequest{Limit: maxDenoms + 1}}
	if _, err := s.node.Node.Query(ctx, pb.PathAllBalances, 0, request, &listed); err != nil {
		return nil, err
	} else if len(listed.Balances) > maxDenoms {
		return nil, fmt.Errorf("the account has over %d denominations: ask for each with 'bank balance'", maxDenoms)
	}
	denoms := []string{s.genesis.Denom}
	for _, coin := range listed.Balances {
		denoms = append(denoms, coin.GetDenom())
	}
	slices.Sort(denoms)
	coins, err := s.coins(ctx, address, slices.Compact(denoms)...)
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(s.notes, "That the list is complete cannot be proved: the node could leave out any denomination but %s.\n", s.genesis.Denom)
	coins = slices.DeleteFunc(coins, func(coin *pb.Coin) bool { return coin.Amount == "0" })
	return render.Proto(&pb.QueryAllBalancesResponse{Balances: coins, Pagination: new(pb.PageResponse)}), nil
}

// Raw answers 'contract-state raw'.
func (s *Session) Raw(ctx context.Context, contract string, key []byte) (render.Object, error) {
	var response pb.QueryRawContractStateResponse
	err := s.prove(ctx, func(c *light.Client) (at light.At, err error) {
		response.Data, at, err = c.Raw(ctx, strings.TrimSpace(contract), key)
		return at, err
	})
	if err != nil {
		return nil, err
	}
	return render.Proto(&response), nil
}

// Tx answers 'tx' with the fields that a proof covers.
func (s *Session) Tx(ctx context.Context, arg string) (render.Object, error) {
	hash, err := input.Hash(arg)
	if err != nil {
		return nil, err
	}
	proved, err := s.recent.Tx(ctx, hash)
	if err != nil {
		return nil, err
	}
	shown := render.Summary(&client.Result{Hash: hash, Height: proved.Height, GasWanted: proved.GasWanted, GasUsed: proved.GasUsed, Data: proved.Data})
	shown["code"], shown["codespace"], shown["data"], shown["tx"] = proved.Code, proved.Codespace, fmt.Sprintf("%X", proved.Data), render.Tx(proved.Tx)
	fmt.Fprintln(s.notes, "Verified. Its events, log and time cannot be proved, and are left out.")
	return shown, nil
}
