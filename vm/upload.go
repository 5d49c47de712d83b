package vm

import (
	"context"
	"slices"

	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/wasm"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// maxPreparedUploads bounds the transactions that wait for Prepare. Later ones compile when they are needed.
const maxPreparedUploads = 16

// CheckCode returns why an upload of this Wasm, plain or gzipped, would be refused, or nil.
func CheckCode(code []byte) error { return wasm.CheckCode(code) }

// Prepare starts to compile a transaction's uploads if it may make them and can pay, so that execution need not
// wait. It never blocks.
func (v *VM) Prepare(t *Tx) {
	if t.Uploads() > 0 {
		select {
		case v.uploads <- &t.tx:
		default:
		}
	}
}

func (v *VM) prepareUploads(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case t := <-v.uploads:
			payer := t.Signers[0]
			account, err := v.Account(payer.Address)
			if err == nil && account.Exists && account.Sequence <= payer.Sequence && !account.Balance.Lt(&t.Fee) && v.mayUpload(t) {
				wasm.Precompile(v.runtime.Engine, t.Uploads, t.Gas-t.IntrinsicGas())
			}
		}
	}
}

func (v *VM) mayUpload(t *txn.Tx) bool {
	view := v.store.Latest()
	defer view.Close()
	var layer kv.Layer
	layer.Reset(view)
	r := v.runners.Get().(*exec.Runner)
	defer v.runners.Put(r)
	r.Begin(&layer, module.Header{})
	return !slices.ContainsFunc(t.Credentials, func(c txn.Credential) bool { return !r.Wasm.MayUpload(c.Address) })
}
