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
// Where the order would decide a contract's address (fix_msg), the keys must be sorted.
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

	"google.golang.org/protobuf/proto"

	"github.com/dittochain/ditto/internal/format/pb"
)

// SignDoc returns the bytes that one signer signs. Its error texts are our own, and the same on every node.
func SignDoc(chainID string, accountNumber, sequence uint64, body *pb.TxBody, fee *pb.Fee) ([]byte, error) {
	if body.GetUnordered() || body.GetTimeoutTimestamp() != nil || fee.GetPayer() != "" || fee.GetGranter() != "" ||
		len(body.GetExtensionOptions())+len(body.GetNonCriticalExtensionOptions()) > 0 {
		return nil, errors.New("amino JSON cannot sign a fee payer or granter, unordered, a timeout timestamp or extension options")
	}
	msgs := make([]any, len(body.GetMessages()))
	for i, packed := range body.GetMessages() {
		var err error
		if msgs[i], err = message(packed); err != nil {
			return nil, fmt.Errorf("amino JSON cannot sign message %d: %w", i, err)
		}
	}
	doc := object{
		"account_number": accountNumber, "chain_id": chainID, "memo": body.GetMemo(), "msgs": msgs, "sequence": sequence,
		"fee": object{"amount": coins(fee.GetAmount()), "gas": fee.GetGasLimit()},
	}
	doc.setIf(body.GetTimeoutHeight() != 0, "timeout_height", body.GetTimeoutHeight())
	text := appendValue(nil, doc)
	if !utf8.Valid(text) {
		return nil, errors.New("amino JSON cannot sign text that is not UTF-8")
	}
	return escapeHTML(text), nil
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

func message(packed *pb.Any) (object, error) {
	msg := pb.NewMsg(packed.GetTypeUrl())
	if msg == nil {
		return nil, fmt.Errorf("unknown type %+.100q", packed.GetTypeUrl())
	}
	if (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(packed.Value, msg) != nil || !bytes.Equal(pb.Marshal(msg), packed.Value) {
		return nil, errors.New("it is not canonical protobuf, or has unknown fields")
	}
	name, value := fields(msg)
	if call, ok := msg.(interface{ GetMsg() []byte }); ok {
		sorted, err := sortedJSON(call.GetMsg())
		if err != nil {
			return nil, err
		}
		if value["fix_msg"] != nil && !bytes.Equal(sorted, call.GetMsg()) {
			return nil, errors.New("with fix_msg, the keys of the contract message must be sorted")
		}
		value["msg"] = inline(sorted)
	}
	return object{"type": name, "value": value}, nil
}

// fields returns a message's amino name and all its fields but the contract's JSON.
func fields(msg pb.Message) (string, object) {
	switch m := msg.(type) {
	case *pb.MsgSend:
		return "cosmos-sdk/MsgSend", object{"from_address": m.FromAddress, "to_address": m.ToAddress, "amount": coins(m.Amount)}
	case *pb.MsgStoreCode:
		o := object{"sender": m.Sender, "wasm_byte_code": m.WasmByteCode}
		o.setIf(m.InstantiatePermission != nil, "instantiate_permission", access(m.InstantiatePermission))
		return "wasm/MsgStoreCode", o
	case *pb.MsgInstantiateContract:
		return "wasm/MsgInstantiateContract", instantiation(m.Sender, m.Admin, m.CodeId, m.Label, m.Funds)
	case *pb.MsgInstantiateContract2:
		o := instantiation(m.Sender, m.Admin, m.CodeId, m.Label, m.Funds)
		o["salt"] = m.Salt
		o.setIf(m.FixMsg, "fix_msg", inline("true"))
		return "wasm/MsgInstantiateContract2", o
	case *pb.MsgExecuteContract:
		return "wasm/MsgExecuteContract", object{"sender": m.Sender, "contract": m.Contract, "funds": coins(m.Funds)}
	case *pb.MsgMigrateContract:
		return "wasm/MsgMigrateContract", object{"sender": m.Sender, "contract": m.Contract, "code_id": m.CodeId}
	case *pb.MsgUpdateAdmin:
		return "wasm/MsgUpdateAdmin", object{"sender": m.Sender, "contract": m.Contract, "new_admin": m.NewAdmin}
	case *pb.MsgClearAdmin:
		return "wasm/MsgClearAdmin", object{"sender": m.Sender, "contract": m.Contract}
	case *pb.MsgUpdateContractLabel:
		return "wasm/MsgUpdateContractLabel", object{"sender": m.Sender, "contract": m.Contract, "new_label": m.NewLabel}
	case *pb.MsgUpdateInstantiateConfig:
		o := object{"sender": m.Sender, "code_id": m.CodeId}
		o.setIf(m.NewInstantiatePermission != nil, "new_instantiate_permission", access(m.NewInstantiatePermission))
		return "wasm/MsgUpdateInstantiateConfig", o
	}
	panic(fmt.Sprintf("amino: pb.NewMsg knows %T and we do not", msg))
}

func instantiation(sender, admin string, codeID uint64, label string, funds []*pb.Coin) object {
	o := object{"sender": sender, "code_id": codeID, "label": label, "funds": coins(funds)}
	o.setIf(admin != "", "admin", admin)
	return o
}

func coins(list []*pb.Coin) []any {
	values := make([]any, len(list))
	for i, coin := range list {
		values[i] = object{"amount": coin.GetAmount(), "denom": coin.GetDenom()}
	}
	return values
}

func access(config *pb.AccessConfig) object {
	addresses := make([]any, len(config.GetAddresses()))
	for i, address := range config.GetAddresses() {
		addresses[i] = address
	}
	o := object{"permission": config.GetPermission().LegacyName()}
	o.setIf(len(addresses) > 0, "addresses", addresses)
	return o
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
