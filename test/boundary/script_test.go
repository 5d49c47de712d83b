package boundary

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"strings"
)

// The actions of the mirror contract, in its order.
const (
	finish = iota
	write
	remove
	read
	ascend
	descend
	next
	nextKey
	nextValue
	validate
	canonicalize
	humanize
	query
	unwrap
	debug
	abort
)

// Operands that stand for what the contract saw last, and for a null pointer.
const seen, null = "\x00seen", "\x00null"

// step returns a script of one action. Scripts are joined with +.
func step(action byte, operands ...string) string {
	b := []byte{action}
	for _, operand := range append(operands, "", "")[:2] {
		kind := map[string]int{seen: 1, null: 2}[operand]
		for _, field := range []int{kind, len(operand), len(operand)} {
			b = binary.LittleEndian.AppendUint32(b, uint32(field))
		}
		b = append(b, operand...)
	}
	return string(b)
}

// noted starts the keys under which a contract stores what it saw.
const noted = "~"

func b64(data string) string { return base64.StdEncoding.EncodeToString([]byte(data)) }

// message is the JSON that carries a script.
func message(script string) string { return `"` + b64(script) + `"` }

func sending(submessages ...string) string {
	return step(finish, `{"ok":{"messages":[`+strings.Join(submessages, ",")+`]}}`)
}

func submessage(replyOn, msg, onReply string) string {
	return fmt.Sprintf(`{"id":7,"reply_on":%q,"payload":%q,"msg":%s}`, replyOn, b64(onReply), msg)
}

func calling(contract, script string) string {
	return fmt.Sprintf(`{"wasm":{"execute":{"contract_addr":%q,"msg":%q,"funds":[]}}}`, contract, b64(message(script)))
}

func asking(contract, script string) string {
	return fmt.Sprintf(`{"wasm":{"smart":{"contract_addr":%q,"msg":%q}}}`, contract, b64(message(script)))
}

func packed(typeURL, value string) string {
	return fmt.Sprintf(`{"any":{"type_url":%q,"value":%q}}`, typeURL, b64(value))
}
