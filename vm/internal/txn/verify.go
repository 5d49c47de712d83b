package txn

import (
	"crypto/sha256"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/secp"
)

const wireBytes = 2

// Verify checks a decoded transaction's signatures, and returns a hint for each.
func (r *Rules) Verify(t *Tx) ([]byte, error) {
	hints := make([]byte, len(t.Signers))
	for i := range hints {
		item, err := r.item(t, i)
		if err != nil {
			return nil, err
		}
		var ok bool
		if hints[i], ok = secp.Verify(item.PubKey, item.Digest, item.Signature); !ok {
			return nil, fault.Unauthorized.New("signature verification failed; please verify account number (0), sequence (%d) and chain-id (%s)",
				t.Signers[i].Sequence, r.ID)
		}
	}
	return hints, nil
}

// VerifyBatch succeeds exactly when Verify accepts every transaction and gives these hints.
func (r *Rules) VerifyBatch(txs []*Tx, hints []byte) error {
	items := make([]secp.Item, 0, len(txs))
	for _, t := range txs {
		for i := range t.Signers {
			item, err := r.item(t, i)
			if err != nil {
				return err
			}
			items = append(items, item)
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

func (r *Rules) item(t *Tx, signer int) (item secp.Item, err error) {
	c := &t.Credentials[signer]
	item = secp.Item{PubKey: [pubKeyBytes]byte(c.PubKey), Signature: [signatureBytes]byte(c.Signature)}
	if c.mode == modeAmino {
		item.Digest, err = r.aminoDigest(t, t.Signers[signer].Sequence)
		return item, err
	}
	// This is a SignDoc, whose account number is 0 and so left out.
	doc := codec.AppendBytes(append(make([]byte, 0, 1024), 1<<3|wireBytes), t.body)
	doc = codec.AppendBytes(append(doc, 2<<3|wireBytes), t.authInfo)
	item.Digest = sha256.Sum256(codec.AppendBytes(append(doc, 3<<3|wireBytes), r.ID))
	return item, nil
}

func (r *Rules) aminoDigest(t *Tx, sequence uint64) ([sha256.Size]byte, error) {
	var (
		body pb.TxBody
		auth pb.AuthInfo
	)
	if body.UnmarshalVT(t.body) != nil || auth.UnmarshalVT(t.authInfo) != nil {
		return [sha256.Size]byte{}, fault.TxParse.New("the transaction cannot be shown as amino JSON")
	}
	doc, err := amino.SignDoc(r.ID, 0, sequence, &body, auth.Fee)
	if err != nil {
		return [sha256.Size]byte{}, fault.Unauthorized.New("signature verification failed; %v", err)
	}
	return sha256.Sum256(doc), nil
}
