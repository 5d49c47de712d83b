package sim

import (
	"encoding/binary"
	"slices"

	"github.com/dittochain/ditto/internal/format/codec"
)

// contract returns a CosmWasm contract that compiles in a moment. Each call stores its environment, with
// the block's height and time, under its message. The variant makes the code differ and nothing else.
func contract(variant byte) []byte {
	const (
		i32, function, end       = 0x7f, 0x60, 0x0b
		call, constant, add      = 0x10, 0x41, 0x6a
		local, global, setGlobal = 0x20, 0x23, 0x24
		store                    = 0x36
	)
	list := func(items ...[]byte) []byte { return append([]byte{byte(len(items))}, slices.Concat(items...)...) }
	sized := func(b ...byte) []byte { return codec.AppendBytes(nil, b) }
	section := func(id byte, items ...[]byte) []byte { return append([]byte{id}, sized(list(items...)...)...) }
	name := func(text string, rest ...byte) []byte { return append(sized([]byte(text)...), rest...) }

	const response = `{"ok":{"messages":[],"attributes":[],"events":[]}}`
	region := binary.LittleEndian.AppendUint32(nil, 16+12)
	region = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(region, uint32(len(response))), uint32(len(response)))

	// A region is its data's offset, its capacity and its length. The data follows it, and 2 KiB hold both.
	allocate := sized(0,
		global, 0, global, 0, constant, 12, add, store, 2, 0,
		global, 0, local, 0, store, 2, 4,
		global, 0, global, 0, constant, 0x80, 0x10, add, setGlobal, 0, end)
	entry := sized(0, local, 2, local, 0, call, 0, constant, 16, end)
	return slices.Concat([]byte("\x00asm\x01\x00\x00\x00"),
		section(1, []byte{function, 2, i32, i32, 0}, []byte{function, 1, i32, 1, i32}, []byte{function, 1, i32, 0},
			[]byte{function, 3, i32, i32, i32, 1, i32}, []byte{function, 0, 0}),
		section(2, append(name("env"), name("db_write", 0, 0)...)),
		section(3, []byte{1}, []byte{2}, []byte{3}, []byte{4}),
		section(5, []byte{0, 1}),
		section(6, []byte{i32, 1, constant, 0x80, 0x10, end}),
		section(7, name("memory", 2, 0), name("allocate", 0, 1), name("deallocate", 0, 2), name("instantiate", 0, 3), name("execute", 0, 3),
			name("interface_version_8", 0, 4)),
		section(10, allocate, sized(0, end), entry, sized(0, end)),
		section(11, append([]byte{0, constant, 16, end}, sized(slices.Concat(region, []byte(response), []byte{variant})...)...)))
}
