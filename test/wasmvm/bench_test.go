package wasmvm

import (
	"flag"
	"os"
	"testing"
	"time"

	"github.com/CosmWasm/wasmvm/v3/types"

	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

var cw20 = flag.String("cw20", "", "path of benchmarks/testdata/cw20_base.wasm in wasmd's repository")

type callFunc func(entry, sender string, message []byte) (any, error)

// BenchmarkTransfer times one token transfer, with the host's JSON and a store in memory on both sides.
func BenchmarkTransfer(b *testing.B) {
	if *cw20 == "" {
		b.Skip("pass -cw20")
	}
	rust := must(os.ReadFile(*cw20))
	token := must(gobuild.Build(b.Context(), "../../contracts/token"))
	for _, c := range []struct {
		name string
		call callFunc
	}{
		{"cw20_base on wasmvm", newTheirs(b, rust).call},
		{"cw20_base on ours", newOurs(b, rust).call},
		{"Go token on ours", newOurs(b, token).call},
	} {
		succeed(b, c.call, "instantiate", newToken)
		b.Run(c.name, func(b *testing.B) {
			start := wasmtest.CPUTime()
			for b.Loop() {
				succeed(b, c.call, "execute", `{"transfer":{"recipient":"bob","amount":"1"}}`)
			}
			b.ReportMetric(float64((wasmtest.CPUTime()-start)/time.Duration(b.N)), "cpu-ns/op")
		})
	}
}

func succeed(b *testing.B, call callFunc, entry, message string) {
	if result, err := call(entry, "alice", []byte(message)); err != nil || result.(*types.ContractResult).Ok == nil {
		b.Fatal(result, err)
	}
}
