package wasm_test

import (
	"errors"
	"sync"
	"testing"

	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

func TestClientsCannotHoldUpABlocksLoad(t *testing.T) {
	const callers = 80 // more than any queue holds
	engine, code := newEngine(t, wasm.Config{}), echo(1)
	stuck := make(chan struct{})
	var clients sync.WaitGroup
	for purpose, queue := range map[wasm.Purpose]int{wasm.ForQuery: 64, wasm.ForDraft: 4} {
		results := make(chan error, callers)
		for range callers {
			c := wasmtest.NewHost().Call(code, plenty, "query", "env", "hello")
			c.Purpose, c.Code = purpose, func() ([]byte, error) { <-stuck; return code, nil }
			clients.Go(func() {
				_, err := engine.Call(c)
				results <- err
			})
		}
		for range callers - queue {
			if err := <-results; !errors.Is(err, wasm.ErrBusy) {
				t.Errorf("a client beyond the queue got %v", err)
			}
		}
	}
	if o, _ := call(t, engine, wasmtest.NewHost(), code, plenty, "query", "hello"); o.Result != "hello" {
		t.Errorf("the block's call gave %+v", o)
	}
	close(stuck)
	clients.Wait()
}
