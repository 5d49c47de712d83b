package vm

import (
	"context"
	"slices"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/wasm"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// maxPreparedUploads bounds the transactions that wait for Prepare. Later ones compile when they are needed.
const maxPreparedUploads = 16

// CheckCode returns why an upload of this Wasm, plain or gzipped, would be refused, or nil. The capabilities are
// those that the chain's terms declare.
func CheckCode(code []byte, capabilities ...string) error {
	return wasm.CheckCode(code, &schema.Terms{Rules: rules.Newest, Capabilities: capabilities})
}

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
			if terms, may := v.mayUpload(t); may {
				wasm.Precompile(v.runtime.Engine, &terms, t.Uploads, t.Gas-t.IntrinsicGas())
			}
		}
	}
}

func (v *VM) mayUpload(t *txn.Tx) (terms schema.Terms, may bool) {
	err := v.try(v.store.Latest(), func(r *exec.Runner) error {
		terms = r.Terms
		payer, _ := r.Auth.Account(t.Credentials[t.Payer].Address.Raw)
		may = payer.Sequence <= t.Signers[t.Payer].Sequence &&
			slices.ContainsFunc(t.Credentials, func(c txn.Credential) bool { return r.Wasm.MayUpload(c.Address) })
		r.Simulation = &module.Simulation{} // its turn may be still to come
		defer func() { r.Simulation = nil }()
		return r.Admit(t)
	})
	return terms, may && err == nil
}
