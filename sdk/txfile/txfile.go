// Package txfile passes a transaction between those who sign it, in the JSON of wasmd's `--generate-only`.
// Either tool can take up a file where the other left it. It talks to no node.
package txfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

// maxDocuments bounds how many transactions or signatures one text holds.
const maxDocuments = 10_000

// File is a transaction with the signatures that it has so far.
type File struct {
	tx      *pb.Tx
	signers []string
	senders int // how many of the signers send a message
}

// New returns t with no signature. Its messages for contracts lose their white space, so that it fits on a line.
func New(t tx.Tx) (*File, error) {
	f, err := Decode(t.Unsigned())
	if err != nil {
		return nil, err
	}
	f.respell(compact)
	return f, nil
}

// Decode reads the bytes of a transaction.
func Decode(encoded []byte) (*File, error) {
	f := &File{tx: new(pb.Tx)}
	if f.tx.UnmarshalVT(encoded) != nil || cosmos.TypeOf(f.tx).Check(encoded) != nil {
		return nil, errors.New("it is not a transaction in protobuf")
	}
	switch {
	case len(f.tx.GetBody().GetMessages()) == 0:
		return nil, errors.New("it is no transaction: it has no body with messages")
	case f.tx.GetAuthInfo().GetFee() == nil:
		return nil, errors.New("it has no auth_info with a fee")
	case len(f.tx.Signatures) != len(f.tx.AuthInfo.SignerInfos):
		return nil, fmt.Errorf("it has %d signatures for %d signer_infos", len(f.tx.Signatures), len(f.tx.AuthInfo.SignerInfos))
	case len(f.tx.Signatures) > schema.MaxMembers:
		return nil, fmt.Errorf("it has more than %d signatures", schema.MaxMembers)
	case f.tx.Body.Unordered || f.tx.AuthInfo.Tip != nil || len(f.tx.Body.ExtensionOptions)+len(f.tx.Body.NonCriticalExtensionOptions) > 0:
		return nil, errors.New("it is unordered, or has a tip or extension options, and Ditto has none of these")
	case !pb.ReadCanonical(encoded, new(pb.Tx)):
		return nil, errors.New("it has unknown fields, or is not encoded canonically")
	}
	for _, coin := range f.tx.AuthInfo.Fee.Amount {
		if _, err := tx.ParseAmount(coin.Amount); cmp.Or(err, tx.CheckDenom(coin.Denom)) != nil {
			return nil, fmt.Errorf("its fee has the amount %+.40q of %+.40q, which is no coin", coin.Amount, coin.Denom)
		}
	}
	return f, f.findSigners()
}

// Read reads the JSON of one transaction, in any encoding and layout that an editor gives it.
func Read(text []byte) (*File, error) {
	files, err := ReadAll(text)
	if err != nil {
		return nil, err
	} else if len(files) > 1 {
		return nil, fmt.Errorf("it holds %d transactions, not one", len(files))
	}
	return files[0], nil
}

// ReadAll reads one transaction or more, which follow each other.
func ReadAll(text []byte) ([]*File, error) {
	return readDocuments(text, func(document []byte) (*File, error) {
		// Tools write no space here. Whatever has laid the file out has also done so with the contracts' messages,
		// whose bytes a signature covers.
		if len(document) > 1 && document[1] <= ' ' || bytes.HasPrefix(document, []byte(`{"body": `)) {
			document = compact(document)
		}
		encoded, err := cosmos.TypeOf(new(pb.Tx)).FromExactJSON(document)
		if err != nil {
			return nil, err
		}
		f, err := Decode(encoded)
		if err == nil && f.signedAsAminoAlone() {
			f.respell(amino.Compact) // those signatures hold for any spelling, and the chain takes only this one
		}
		return f, err
	})
}

func readDocuments[T any](text []byte, read func(document []byte) (T, error)) (all []T, err error) {
	if text, err = textfile.Decode(text); err != nil {
		return nil, err
	}
	for decoder := json.NewDecoder(bytes.NewReader(text)); len(all) <= maxDocuments; {
		var document json.RawMessage
		lineAt := func(offset int64) int { return 1 + bytes.Count(text[:min(int(offset), len(text))], []byte("\n")) }
		err := decoder.Decode(&document)
		switch syntax, broken := errors.AsType[*json.SyntaxError](err); {
		case broken:
			return nil, fmt.Errorf("line %d is not valid JSON: %w", lineAt(syntax.Offset), err)
		case errors.Is(err, io.EOF) && len(all) == 0:
			return nil, errors.New("it is empty")
		case errors.Is(err, io.EOF):
			return all, nil
		case err != nil:
			return nil, errors.New("its JSON is cut short")
		}
		one, err := read(document)
		if err != nil && len(all) > 0 {
			return nil, fmt.Errorf("line %d: %w", lineAt(decoder.InputOffset()-int64(len(document))), err)
		} else if err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return nil, fmt.Errorf("it has more than %d entries", maxDocuments)
}

func compact(text []byte) []byte {
	var out bytes.Buffer
	if json.Compact(&out, text) != nil {
		return text
	}
	return out.Bytes()
}

// JSON returns what Read takes.
func (f *File) JSON() []byte { return jsonOf(f.tx) }

func jsonOf(m pb.Message) []byte {
	text, _ := jsontext.Bytes(func(w *jsontext.Writer) { cosmos.TypeOf(m).WriteJSON(w, pb.Marshal(m)) }) // Decode has checked it
	return text
}

// Bytes returns what a node takes, once nobody is Missing.
func (f *File) Bytes() []byte { return pb.Marshal(f.tx) }

// Outline returns the messages, the memo and who pays: all that gas depends on. A tx.Exec can take those messages.
func (f *File) Outline() tx.Tx {
	t := tx.Tx{Memo: f.tx.Body.Memo, FeePayer: f.tx.AuthInfo.Fee.Payer, FeeGranter: f.tx.AuthInfo.Fee.Granter}
	for _, packed := range f.tx.Body.Messages {
		t.Msgs = append(t.Msgs, tx.Raw{TypeURL: packed.TypeUrl, Value: slices.Clone(packed.Value)})
	}
	return t
}

// Merge returns one unsigned transaction with the messages of all, and with their gas and fees together.
// They must be unsigned, and agree in everything else.
func Merge(files ...*File) (*File, error) {
	if len(files) == 0 {
		return nil, errors.New("there is no transaction to merge")
	}
	whole := files[0].frame()
	var fees []*pb.Coin
	for i, f := range files {
		fee := f.tx.AuthInfo.Fee
		if len(f.tx.Signatures) > 0 {
			return nil, fmt.Errorf("transaction %d is signed, so its messages could run twice", i+1)
		} else if !proto.Equal(f.frame(), files[0].frame()) {
			return nil, fmt.Errorf("transaction %d has another memo, timeout, fee payer or fee granter than the first", i+1)
		} else if fee.GasLimit > math.MaxUint64-whole.AuthInfo.Fee.GasLimit {
			return nil, errors.New("the gas limits are too large together")
		}
		whole.Body.Messages = append(whole.Body.Messages, f.tx.Body.Messages...)
		whole.AuthInfo.Fee.GasLimit += fee.GasLimit
		fees = append(fees, fee.Amount...)
	}
	var err error
	if whole.AuthInfo.Fee.Amount, err = sum(fees); err != nil {
		return nil, fmt.Errorf("the fees cannot be added: %w", err)
	}
	return Decode(pb.Marshal(whole))
}

// frame returns the transaction without its messages, gas, fee and signatures.
func (f *File) frame() *pb.Tx {
	body, fee := proto.CloneOf(f.tx.Body), f.tx.AuthInfo.Fee
	body.Messages = nil
	return &pb.Tx{Body: body, AuthInfo: &pb.AuthInfo{Fee: &pb.Fee{Payer: fee.Payer, Granter: fee.Granter}}}
}

func sum(coins []*pb.Coin) ([]*pb.Coin, error) {
	var total tx.Coin
	for _, coin := range coins {
		amount, _ := tx.ParseAmount(coin.Amount) // Decode has checked it
		if amount.IsZero() {
			continue
		}
		if total.Denom = cmp.Or(total.Denom, coin.Denom); total.Denom != coin.Denom {
			return nil, fmt.Errorf("they are in both %s and %s", total.Denom, coin.Denom)
		} else if _, overflow := total.Amount.AddOverflow(&total.Amount, &amount); overflow {
			return nil, errors.New("they are too large together")
		}
	}
	if total.Denom == "" {
		return nil, nil
	}
	return []*pb.Coin{{Denom: total.Denom, Amount: total.Amount.Dec()}}, nil
}
