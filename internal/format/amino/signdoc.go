// Package amino writes the JSON document that SIGN_MODE_LEGACY_AMINO_JSON signs.
//
// That signature covers a rendering of the transaction and not its bytes, so whoever relays it could
// change whatever the rendering loses. SignDoc therefore refuses every spelling but the one that wallets
// produce: messages in canonical protobuf, and contract JSON as JSON.stringify writes it, with no
// repeated key. Numbers are copied digit for digit. The caller must likewise insist that the body and the
// auth info are encoded canonically.
//
// One freedom remains: the order of keys in contract JSON, which wallets sort in the document but not in
// the transaction. A relay can thus change such a transaction's hash, but not its size or its values.
// Where the order would decide a contract's address (fix_msg) or what a grant allows, the keys must be sorted.
//
// CosmJS and the Cosmos SDK agree on the document except for U+2028 and U+2029, keys that are integers,
// and the order of keys beyond U+FFFF. There we follow CosmJS, since wallets do.
package amino

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/dittochain/ditto/internal/format/pb"
)

// SignDoc returns the bytes that one signer signs.
func SignDoc(chainID string, accountNumber, sequence uint64, body *pb.TxBody, fee *pb.Fee) ([]byte, error) {
	doc, err := NewDoc(chainID, accountNumber, body, fee)
	if err != nil {
		return nil, err
	}
	return doc.At(sequence), nil
}

// Doc is a transaction's document, around the sequence in which its signers differ.
type Doc struct{ before, after []byte }

// At returns the bytes that a signer signs at a sequence.
func (d *Doc) At(sequence uint64) []byte {
	return slices.Concat(d.before, strconv.AppendUint(nil, sequence, 10), d.after)
}

// NewDoc renders a transaction. Its error texts are our own, and the same on every node.
func NewDoc(chainID string, accountNumber uint64, body *pb.TxBody, fee *pb.Fee) (*Doc, error) {
	if body.GetUnordered() || len(body.GetExtensionOptions())+len(body.GetNonCriticalExtensionOptions()) > 0 {
		return nil, errors.New("amino JSON cannot sign unordered or extension options")
	}
	timeout, err := timestamp(body.GetTimeoutTimestamp())
	if err != nil {
		return nil, fmt.Errorf("amino JSON cannot sign the timeout: %w", err)
	}
	msgs := make([]any, len(body.GetMessages()))
	for i, packed := range body.GetMessages() {
		if msgs[i], err = message(packed, 0); err != nil {
			return nil, fmt.Errorf("amino JSON cannot sign message %d: %w", i, err)
		}
	}
	payment := object{"amount": coins(fee.GetAmount()), "gas": fee.GetGasLimit()}
	payment.setIf(fee.GetPayer() != "", "payer", fee.GetPayer())
	payment.setIf(fee.GetGranter() != "", "granter", fee.GetGranter())
	doc := object{"account_number": accountNumber, "chain_id": chainID, "memo": body.GetMemo(), "msgs": msgs, "sequence": "", "fee": payment}
	doc.setIf(body.GetTimeoutTimestamp() != nil, "timeout_timestamp", timeout)
	doc.setIf(body.GetTimeoutHeight() != 0, "timeout_height", body.GetTimeoutHeight())
	text := appendValue(nil, doc)
	if !utf8.Valid(text) {
		return nil, errors.New("amino JSON cannot sign text that is not UTF-8")
	}
	// Only the timeouts, in which a sender has no say beyond digits, come after the sequence.
	const key = `"sequence":"`
	text = escapeHTML(text)
	at := bytes.LastIndex(text, []byte(key)) + len(key)
	return &Doc{text[:at], text[at:]}, nil
}

// object is a JSON object with keys of our own. Its values are of the types that appendValue knows.
type object map[string]any

// inline is JSON that is already in the document's form.
type inline []byte

func (o object) setIf(present bool, key string, value any) {
	if present {
		o[key] = value
	}
}

func coins(list []*pb.Coin) []any {
	values := make([]any, len(list))
	for i, coin := range list {
		values[i] = object{"amount": coin.GetAmount(), "denom": coin.GetDenom()}
	}
	return values
}

func appendValue(out []byte, value any) []byte {
	switch v := value.(type) {
	case inline:
		return append(out, v...)
	case string:
		return appendString(out, v)
	case uint64:
		return append(strconv.AppendUint(append(out, '"'), v, 10), '"')
	case []byte:
		return append(base64.StdEncoding.AppendEncode(append(out, '"'), v), '"')
	case []any:
		out = append(out, '[')
		for i, item := range v {
			out = appendValue(appendComma(out, i), item)
		}
		return append(out, ']')
	case object:
		out = append(out, '{')
		for i, key := range slices.Sorted(maps.Keys(v)) {
			out = appendValue(append(appendString(appendComma(out, i), key), ':'), v[key])
		}
		return append(out, '}')
	}
	panic(fmt.Sprintf("amino: cannot write a %T", value))
}

func appendComma(out []byte, index int) []byte {
	if index == 0 {
		return out
	}
	return append(out, ',')
}

// escapeHTML escapes the three characters that Go's JSON encoder does. They occur only within strings.
func escapeHTML(doc []byte) []byte {
	out := make([]byte, 0, len(doc))
	for _, c := range doc {
		if c == '<' || c == '>' || c == '&' {
			out = appendEscape(out, c)
		} else {
			out = append(out, c)
		}
	}
	return out
}
