package vm

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/holiman/uint256"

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
	err = v.try(view, func(r *exec.Runner) (err error) {
		value, err = query.Answer(r, *v.rules.Load(), path, data)
		return err
	})
	return value, view.Height(), queryError(err)
}

// try runs something on a view, which it closes, and throws its changes away.
func (v *VM) try(view *state.View, run func(*exec.Runner) error) error {
	defer view.Close()
	var layer kv.Layer
	layer.Reset(view)
	header, err := module.ReadHeader(&layer, view.Height())
	if err != nil {
		return err
	}
	r := v.runners.Get().(*exec.Runner)
	r.Begin(&layer, header)
	r.SetGas(v.queryGas)
	err = run(r)
	err = cmp.Or(r.Err(), err)
	v.runners.Put(r)
	return err
}

// CheckGranter says whether a transaction's granter would pay its fee now, after other fees that are pending on
// the same allowance and on the granter's balance. A refusal is a *chain.Error.
func (v *VM) CheckGranter(t *Tx, onAllowance, onBalance uint256.Int) error {
	onAllowance.Add(&onAllowance, t.Fee())
	if _, overflow := onBalance.AddOverflow(&onBalance, t.Fee()); overflow {
		onBalance.SetAllOne()
	}
	return fault.Public(v.try(v.store.Latest(), func(r *exec.Runner) error {
		if now := uint64(time.Now().UnixNano()); now > r.Time {
			r.Time = now // an idle chain's last block is older than its next
		}
		return r.ChargeGranter(&t.tx, &onAllowance, &onBalance)
	}))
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
