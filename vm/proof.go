package vm

import (
	"context"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/proof"
)

// Prove proves what a key of the state holds, or that it is absent, at a certificate's height. The
// first proof at a height costs in proportion to the changes since then.
func (v *VM) Prove(ctx context.Context, certificate *chain.Certificate, key []byte) (*proof.Key, error) {
	proved, err := v.store.Prove(ctx, certificate.Header.Height, key)
	if err != nil {
		return nil, err
	}
	return &proof.Key{Certificate: *certificate, Found: proved.Found, Value: proved.Value, InState: proved.Proof}, nil
}
