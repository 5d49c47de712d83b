package vm

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/pb"
)

const done = `{"ok":{}}`

// puppet is a contract that answers with the message that it is given, so a test can make it say anything.
//
//   - execute also stores its message under "last". A message that starts with a space is instead put to
//     the chain as a query, and the answer stored under "last".
//   - migrate stores its MigrateInfo under "last".
//   - reply stores the Reply under "reply", and answers with the reply field.
type puppet struct {
	reply          string
	migrateVersion string
	export         string // one more name for a function
}

func (p puppet) wasm() []byte {
	const (
		i32, end, call, localGet, globalGet, globalSet = 0x7f, 0x0b, 0x10, 0x20, 0x23, 0x24
		load, loadByte, store, constant, equals, add   = 0x28, 0x2d, 0x36, 0x41, 0x46, 0x6a
		and, ifThen, leave                             = 0x71, 0x04, 0x0f
		dbWrite, queryChain                            = 0, 1
		// The addresses of Regions in the data segment.
		lastKey, replyKey, doneResult, replyResult = 4, 16, 28, 40
	)
	vector := func(items ...[]byte) []byte {
		return append(codec.AppendInt(nil, len(items)), slices.Concat(items...)...)
	}
	sized := func(text string, rest ...byte) []byte { return append(codec.AppendBytes(nil, text), rest...) }
	section := func(id byte, content []byte) []byte { return codec.AppendBytes([]byte{id}, content) }
	body := func(code ...byte) []byte { return sized(string(append(append([]byte{0}, code...), end))) }

	data, texts := make([]byte, 4), ""
	for _, text := range []string{"last", "reply", done, cmp.Or(p.reply, done)} {
		for _, field := range []int{52 + len(texts), len(text), len(text)} {
			data = binary.LittleEndian.AppendUint32(data, uint32(field))
		}
		texts += text
	}
	extra := sized(cmp.Or(p.export, "requires_iterator"), 0, 2)
	if p.export == "sudo" {
		extra = sized(p.export, 0, 9) // it answers as query does
	}
	module := slices.Concat(
		[]byte("\x00asm\x01\x00\x00\x00"),
		section(1, vector(
			[]byte{0x60, 0, 0}, []byte{0x60, 1, i32, 0}, []byte{0x60, 2, i32, i32, 0},
			[]byte{0x60, 1, i32, 1, i32}, []byte{0x60, 2, i32, i32, 1, i32}, []byte{0x60, 3, i32, i32, i32, 1, i32},
		)),
		section(2, vector(sized("env", sized("db_write", 0, 2)...), sized("env", sized("query_chain", 0, 3)...))),
		section(3, []byte{8, 0, 1, 3, 5, 5, 5, 4, 4}),
		section(5, []byte{1, 0, 16}),
		section(6, []byte{1, i32, 1, constant, 0x80, 0x80, 0x01, end}), // the heap starts at 16 KiB
		section(7, vector(
			sized("memory", 2, 0), sized("interface_version_8", 0, 2), extra,
			sized("deallocate", 0, 3), sized("allocate", 0, 4),
			sized("instantiate", 0, 5), sized("execute", 0, 6), sized("migrate", 0, 7), sized("reply", 0, 8), sized("query", 0, 9),
		)),
		section(10, vector(
			body(),
			body(),
			body( // allocate
				globalGet, 0, globalGet, 0, constant, 12, add, store, 2, 0,
				globalGet, 0, localGet, 0, store, 2, 4,
				globalGet, 0,
				globalGet, 0, localGet, 0, add, constant, 15, add, constant, 0x7c, and, globalSet, 0,
			),
			body(localGet, 2),
			body( // execute
				localGet, 2, load, 2, 0, loadByte, 0, 0, constant, ' ', equals, ifThen, 0x40,
				constant, lastKey, localGet, 2, call, queryChain, call, dbWrite, constant, doneResult, leave, end,
				constant, lastKey, localGet, 2, call, dbWrite, localGet, 2,
			),
			body(constant, lastKey, localGet, 2, call, dbWrite, localGet, 1),
			body(constant, replyKey, localGet, 1, call, dbWrite, constant, replyResult),
			body(localGet, 1),
		)),
		section(11, append([]byte{1, 0, constant, 0, end}, sized(string(data)+texts)...)),
	)
	if p.migrateVersion != "" {
		module = append(module, section(0, sized("cw_migrate_version", []byte(p.migrateVersion)...))...)
	}
	return module
}

func (c *testChain) puppet(p puppet, funds string) string {
	c.t.Helper()
	return c.create(c.upload(p.wasm()), done, funds)
}

func b64[T string | []byte](data T) string { return base64.StdEncoding.EncodeToString([]byte(data)) }

// sending returns a response with these submessages.
func sending(submessages ...string) string {
	return `{"ok":{"messages":[` + strings.Join(submessages, ",") + `]}}`
}

// sub returns a submessage. More holds further fields, each after a comma.
func sub(replyOn, msg string, more ...string) string {
	return fmt.Sprintf(`{"id":1,"reply_on":%q,"msg":%s%s}`, replyOn, msg, strings.Join(more, ""))
}

func callMsg(contract, msg string) string {
	return fmt.Sprintf(`{"wasm":{"execute":{"contract_addr":%q,"msg":%q,"funds":[]}}}`, contract, b64(msg))
}

func sendMsg(to, amount, denom string) string {
	return fmt.Sprintf(`{"bank":{"send":{"to_address":%q,"amount":[{"denom":%q,"amount":%q}]}}}`, to, denom, amount)
}

func anyMsg(typeURL string, m pb.Message) string {
	return fmt.Sprintf(`{"any":{"type_url":%q,"value":%q}}`, typeURL, b64(pb.Marshal(m)))
}
