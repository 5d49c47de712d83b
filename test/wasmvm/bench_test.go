package wasmvm

import (
	"errors"
	"flag"
	"os"
	"testing"
	"time"

	"github.com/CosmWasm/wasmvm/v3/types"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

var cw20 = flag.String("cw20", "", "path of benchmarks/testdata/cw20_base.wasm in wasmd's repository")

// BenchmarkTransfer times one token transfer on a store in memory. Each side also writes the
// environment and parses the response, in the way that its chain does.
func BenchmarkTransfer(b *testing.B) {
	if *cw20 == "" {
		b.Skip("pass -cw20")
	}
	rust := must(os.ReadFile(*cw20))
	token := must(gobuild.Build(b.Context(), "../../contracts/token"))
	for _, c := range []struct {
		name string
		send func(entry string, message []byte) error
	}{
		{"cw20_base on wasmvm", newTheirs(b, rust).send},
		{"cw20_base on ours", newOurs(b, rust).send},
		{"Go token on ours", newOurs(b, token).send},
	} {
		if err := c.send("instantiate", []byte(newToken)); err != nil {
			b.Fatal(err)
		}
		b.Run(c.name, func(b *testing.B) {
			start := wasmtest.CPUTime()
			for b.Loop() {
				if err := c.send("execute", []byte(`{"transfer":{"recipient":"bob","amount":"1"}}`)); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64((wasmtest.CPUTime()-start)/time.Duration(b.N)), "cpu-ns/op")
		})
	}
}

func (w *theirs) send(entry string, message []byte) error {
	result, err := w.call(entry, "alice", message)
	if err == nil && result.(*types.ContractResult).Ok == nil {
		return errors.New(result.(*types.ContractResult).Err)
	}
	return err
}

func (o *ours) send(entry string, message []byte) error {
	ourEnv := abi.Env{ChainID: env.Block.ChainID, Height: env.Block.Height, Time: uint64(env.Block.Time), TxHash: new(chain.Hash), TxIndex: 3}
	encoded, _ := ourEnv.Append(nil, env.Contract.Address)
	c := o.base
	c.Entry, c.Gas, c.Args = entry, wasm.NewMeter(ourGas), [][]byte{encoded, abi.AppendInfo(nil, "alice", nil), message}
	result, err := o.engine.Call(c)
	if err == nil {
		_, err = abi.ParseResponse(result)
	}
	return err
}
