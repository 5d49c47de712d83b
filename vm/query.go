package vm

import (
	"context"
	"errors"

	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/query"
	"github.com/dittochain/ditto/vm/internal/state"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Query answers a protobuf request on a gRPC path, simulation included, and says at which height. Height 0
// asks for the latest. The rules version and the authority are those of that height.
// A refusal is a *chain.Error. Gas bounds the work, so ctx is consulted only at the start.
func (v *VM) Query(ctx context.Context, path string, data []byte, height uint64) (value []byte, at uint64, err error) {
	if err := ctx.Err(); err != nil {
		return nil, 0, err
	}
	view, err := v.viewAt(height)
	if err != nil {
		return nil, 0, queryError(err)
	}
	defer view.Close()
	var layer kv.Layer
	layer.Reset(view)
	header, err := module.ReadHeader(&layer, view.Height())
	if err != nil {
		return nil, 0, queryError(err)
	}
	r := v.runners.Get().(*exec.Runner)
	r.Begin(&layer, header)
	r.SetGas(v.queryGas)
	value, err = query.Answer(r, *v.rules.Load(), path, data)
	v.runners.Put(r)
	return value, view.Height(), queryError(err)
}

func (v *VM) viewAt(height uint64) (*state.View, error) {
	if height == 0 {
		return v.store.Latest(), nil
	}
	return v.store.View(height)
}

func queryError(err error) error {
	if _, missing := errors.AsType[*state.HeightError](err); missing || errors.Is(err, state.ErrTooOld) {
		err = fault.InvalidHeight.New("%v", err)
	}
	if errors.Is(err, wasm.ErrBusy) {
		err = fault.UnknownRequest.New("%v", wasm.ErrBusy)
	}
	return fault.Public(err)
}
