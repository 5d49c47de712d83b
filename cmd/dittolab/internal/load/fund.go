package load

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/sdk/tx"
)

const (
	// budget is what one run spreads over its accounts, a hundredth of what the funder starts with.
	budget = 10_000_000_000_000
	// payoutsPerTx and payoutsInFlight keep funding within any node's limits.
	payoutsPerTx    = 200
	payoutsInFlight = 50
)

var gasPrice, _ = tx.ParseGasPrice("0.025" + devnet.Denom)

// funder is the first account of the development mnemonic.
type funder struct {
	node    *node
	chainID string
	address string
	signer  tx.Signer
}

func newFunder(ctx context.Context, n *node, chainID string) (funder, error) {
	f := funder{node: n, chainID: chainID, address: devnet.Address(0)}
	account, err := n.Account(ctx, f.address, 0)
	if err != nil {
		return f, fmt.Errorf("the chain must fund %s, the development mnemonic's first account: %w", f.address, err)
	}
	f.signer = tx.Signer{Key: devnet.Key(0), AccountNumber: account.AccountNumber, Sequence: account.Sequence}
	return f, nil
}

// estimate returns a gas limit for msgs. The margin is for wasmd, whose simulation leaves out the fee.
func estimate(ctx context.Context, n *node, signer tx.Signer, msgs ...tx.Msg) (uint64, error) {
	var response pb.SimulateResponse
	if _, err := n.Query(ctx, pb.PathSimulate, 0, &pb.SimulateRequest{TxBytes: tx.Tx{Msgs: msgs}.Unsigned(signer)}, &response); err != nil {
		return 0, fmt.Errorf("simulating (wasmd needs gRPC enabled for it): %w", err)
	}
	return response.GasInfo.GetGasUsed()*5/4 + 30_000, nil
}

func priced(gas uint64, msgs ...tx.Msg) tx.Tx {
	return tx.Tx{Msgs: msgs, Gas: gas, Fee: tx.Coins{gasPrice.Fee(gas)}}
}

func (f *funder) submit(ctx context.Context, t tx.Tx) (hash [32]byte, err error) {
	signed, err := t.Sign(f.chainID, f.signer)
	if err != nil {
		return hash, err
	}
	f.signer.Sequence++
	return sha256.Sum256(signed), until(ctx, "the node to take a transaction of "+f.address, func() (bool, error) {
		err := f.node.Broadcast(ctx, signed)
		if isEarly(err) {
			return false, nil
		} else if rpcclient.Says(err, rpcclient.Duplicate) {
			return true, nil
		}
		return true, err
	})
}

// await returns a successful transaction's TxMsgData.
func (f *funder) await(ctx context.Context, hash [32]byte) ([]byte, error) {
	var found struct {
		Result struct {
			rpcclient.Verdict
			Data []byte `json:"data"`
		} `json:"tx_result"`
	}
	err := until(ctx, fmt.Sprintf("transaction %X", hash), func() (bool, error) {
		err := f.node.Call(ctx, "tx", rpcclient.Params{"hash": hash[:]}, &found)
		if rpcclient.Says(err, "not found") {
			return false, nil
		} else if err != nil {
			return false, err
		}
		return true, found.Result.Err()
	})
	return found.Result.Data, err
}

// do runs one message and decodes its response.
func (f *funder) do(ctx context.Context, msg tx.Msg, response pb.Message) error {
	gas, err := estimate(ctx, f.node, f.signer, msg)
	if err != nil {
		return err
	}
	hash, err := f.submit(ctx, priced(gas, msg))
	if err != nil {
		return err
	}
	encoded, err := f.await(ctx, hash)
	if err != nil {
		return err
	}
	var data pb.TxMsgData
	if data.UnmarshalVT(encoded) != nil || len(data.MsgResponses) != 1 {
		return fmt.Errorf("transaction %X has no response", hash)
	}
	return response.UnmarshalVT(data.MsgResponses[0].Value)
}

// payAll sends each account the message that pay returns for it.
func (b *bench) payAll(ctx context.Context, what string, pay func(to string) tx.Msg) error {
	var gas uint64
	paid := 0
	for wave := range slices.Chunk(b.accounts, payoutsPerTx*payoutsInFlight) {
		b.say("paying out %s: %d of %d accounts", what, paid, len(b.accounts))
		var hashes [][32]byte
		for group := range slices.Chunk(wave, payoutsPerTx) {
			msgs := make([]tx.Msg, len(group))
			for i := range group {
				msgs[i] = pay(group[i].address)
			}
			var err error
			if gas == 0 {
				if gas, err = estimate(ctx, b.nodes[0], b.funder.signer, msgs...); err != nil {
					return err
				}
			}
			hash, err := b.funder.submit(ctx, priced(gas, msgs...))
			if err != nil {
				return err
			}
			hashes = append(hashes, hash)
		}
		for _, hash := range hashes {
			if _, err := b.funder.await(ctx, hash); err != nil {
				return err
			}
		}
		paid += len(wave)
	}
	return nil
}
