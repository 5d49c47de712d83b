package txn

import (
	"crypto/sha256"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/secp"
)

const wireBytes = 2

// Verify checks a decoded transaction's signatures, and returns a hint for each.
func (r *Rules) Verify(t *Tx) ([]byte, error) {
	items, err := r.appendItems(make([]secp.Item, 0, 1), t)
	if err != nil {
		return nil, err
	}
	hints, next := make([]byte, len(items)), 0
	for signer := range t.Seals() {
		var ok bool
		if hints[next], ok = secp.Verify(items[next].PubKey, items[next].Digest, items[next].Signature); !ok {
			return nil, fault.Unauthorized.New("signature verification failed; please verify account number (0), sequence (%d) and chain-id (%s)",
				t.Signers[signer].Sequence, r.ID)
		}
		next++
	}
	return hints, nil
}

// VerifyBatch succeeds exactly when Verify accepts every transaction and gives these hints.
func (r *Rules) VerifyBatch(txs []*Tx, hints []byte) (err error) {
	items := make([]secp.Item, 0, len(txs))
	for _, t := range txs {
		if items, err = r.appendItems(items, t); err != nil {
			return err
		}
	}
	if len(items) != len(hints) {
		return fault.Unauthorized.New("signature verification failed; %d hints for %d signatures", len(hints), len(items))
	}
	for i := range items {
		items[i].Hint = hints[i]
	}
	if !secp.VerifyBatch(items) {
		return fault.Unauthorized.New("signature verification failed; a signature or a hint in the batch is wrong")
	}
	return nil
}

// appendItems renders each document once, however many sign it.
func (r *Rules) appendItems(items []secp.Item, t *Tx) (_ []secp.Item, err error) {
	var (
		direct, asAmino [sha256.Size]byte
		doc             *amino.Doc
	)
	hasDirect, aminoOf := false, -1
	for signer, seal := range t.Seals() {
		digest := &direct
		if seal.mode == modeAmino && doc == nil {
			if doc, err = r.aminoDoc(t); err != nil {
				return nil, err
			}
		}
		switch {
		case seal.mode == modeAmino:
			if digest = &asAmino; aminoOf != signer {
				asAmino, aminoOf = sha256.Sum256(doc.At(t.Signers[signer].Sequence)), signer
			}
		case !hasDirect:
			direct, hasDirect = r.directDigest(t), true
		}
		items = append(items, secp.Item{PubKey: [schema.KeyBytes]byte(seal.PubKey), Digest: *digest, Signature: [signatureBytes]byte(seal.Signature)})
	}
	return items, nil
}

func (r *Rules) directDigest(t *Tx) [sha256.Size]byte {
	// This is a SignDoc, whose account number is 0 and so left out.
	doc := codec.AppendBytes(append(make([]byte, 0, 1024), 1<<3|wireBytes), t.body)
	doc = codec.AppendBytes(append(doc, 2<<3|wireBytes), t.authInfo)
	return sha256.Sum256(codec.AppendBytes(append(doc, 3<<3|wireBytes), r.ID))
}

func (r *Rules) aminoDoc(t *Tx) (*amino.Doc, error) {
	var (
		body pb.TxBody
		auth pb.AuthInfo
	)
	if body.UnmarshalVT(t.body) != nil || auth.UnmarshalVT(t.authInfo) != nil {
		return nil, fault.TxParse.New("the transaction cannot be shown as amino JSON")
	}
	doc, err := amino.NewDoc(r.ID, 0, &body, auth.Fee)
	if err != nil {
		return nil, fault.Unauthorized.New("signature verification failed; %v", err)
	}
	return doc, nil
}
