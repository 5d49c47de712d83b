package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"

	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/sdk/txfile"
)

// The examples run against a development chain. With `dittod dev`, nodeURL is "http://127.0.0.1:26657".
const mnemonic = "test test test test test test test test test test test junk"

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func Example() {
	ctx := context.Background()
	chain := must(client.Connect(ctx, nodeURL))
	defer chain.Close()
	wallet := chain.Wallet(must(tx.KeyFromMnemonic(mnemonic, tx.HDPath(0))))

	friend := must(tx.KeyFromMnemonic(tx.NewMnemonic(), tx.HDPath(0))).Address(chain.Prefix())
	must(wallet.Send(ctx, friend, tx.NewCoin(1000, "ustake")))
	fmt.Println(must(chain.Balance(ctx, friend, "ustake")))
	// Output: 1000ustake
}

func ExampleWallet_Deploy() {
	ctx := context.Background()
	chain := must(client.Connect(ctx, nodeURL))
	defer chain.Close()
	wallet := chain.Wallet(must(tx.KeyFromMnemonic(mnemonic, tx.HDPath(1))))

	// queueWasm is the .wasm file of CosmWasm's example contract "queue".
	queue := must(wallet.Deploy(ctx, queueWasm, "my queue", "{}"))
	must(wallet.Execute(ctx, queue, `{"enqueue":{"value":40}}`))
	must(wallet.Execute(ctx, queue, map[string]any{"enqueue": map[string]int{"value": 2}}))

	var answer struct{ Sum int }
	if err := chain.Query(ctx, queue, `{"sum":{}}`, &answer); err != nil {
		log.Panic(err)
	}
	fmt.Println(answer.Sum)

	var refusal *client.Error
	_, err := wallet.Execute(ctx, queue, `{"no_such_call":{}}`)
	fmt.Println(errors.As(err, &refusal))
	// Output:
	// 42
	// true
}

// Goroutines share one wallet, which hands out the sequences.
func ExampleWallet_Send() {
	ctx := context.Background()
	chain := must(client.Connect(ctx, nodeURL))
	defer chain.Close()
	wallet := chain.Wallet(must(tx.KeyFromMnemonic(mnemonic, tx.HDPath(2))))

	friend := must(tx.KeyFromMnemonic(tx.NewMnemonic(), tx.HDPath(0))).Address(chain.Prefix())
	var payments sync.WaitGroup
	for range 20 {
		payments.Go(func() { must(wallet.Send(ctx, friend, tx.NewCoin(5, "ustake"))) })
	}
	payments.Wait()
	fmt.Println(must(chain.Balance(ctx, friend, "ustake")))
	// Output: 100ustake
}

// An indexer stores the last height that it has handled, and starts from the one after.
func ExampleClient_Blocks() {
	ctx := context.Background()
	chain := must(client.Connect(ctx, nodeURL))
	defer chain.Close()
	wallet := chain.Wallet(must(tx.KeyFromMnemonic(mnemonic, tx.HDPath(3))))

	handled := must(chain.Height(ctx))
	payment := tx.Send{Sender: wallet.Address(), To: wallet.Address(), Amount: tx.Coins{tx.NewCoin(1, "ustake")}}
	hash := must(wallet.Submit(ctx, tx.Tx{Msgs: []tx.Msg{payment}, Memo: "invoice 7"}))

	for block, err := range chain.Blocks(ctx, handled+1) {
		if err != nil {
			log.Panic(err)
		}
		for _, result := range block.Txs {
			if result.Hash == hash {
				fmt.Println(result.Failure == nil, result.Attribute("message", "action"))
				return
			}
		}
	}
	// Output: true /cosmos.bank.v1beta1.MsgSend
}

func ExampleClient_Estimate() {
	ctx := context.Background()
	chain := must(client.Connect(ctx, nodeURL))
	defer chain.Close()
	ann, bo := must(tx.KeyFromMnemonic(mnemonic, tx.HDPath(8))), must(tx.KeyFromMnemonic(mnemonic, tx.HDPath(9)))
	treasury := &tx.Multisig{Threshold: 2, Members: []tx.Member{{PublicKey: ann.PublicKey()}, {PublicKey: bo.PublicKey()}}}
	address := treasury.Address(chain.Prefix())
	must(chain.Wallet(ann).Send(ctx, address, tx.NewCoin(1_000_000, "ustake")))

	payment := tx.Tx{Msgs: []tx.Msg{tx.Send{Sender: address, To: bo.Address(chain.Prefix()), Amount: tx.Coins{tx.NewCoin(5, "ustake")}}}}
	payment.Gas = must(chain.Estimate(ctx, payment, client.DefaultGasAdjustment, tx.Signer{Multisig: treasury}))
	payment.Fee = tx.Coins{chain.GasPrice().Fee(payment.Gas)}
	file, sequence := must(txfile.New(payment)), must(chain.Sequence(ctx, address))

	// Each member gets file.JSON(), and may sign it with `dittod tx sign` or `wasmd tx sign` instead.
	first := must(file.SignAsMember(chain.ChainID(), treasury, sequence, ann))
	second := must(file.SignAsMember(chain.ChainID(), treasury, sequence, bo))
	if err := file.Combine(chain.ChainID(), treasury, sequence, first, second); err != nil {
		log.Panic(err)
	}
	must(chain.Wait(ctx, must(chain.Broadcast(ctx, file.Bytes()))))
	fmt.Println(must(chain.Sequence(ctx, address)))
	// Output: 1
}
