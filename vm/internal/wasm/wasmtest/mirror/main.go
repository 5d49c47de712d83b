// Mirror prints a contract that does what its message says, so that test/boundary can make it say and ask any bytes.
//
// A message is a script in base64, as a JSON string, and a reply's script is its payload. A script is a list of
// steps: a byte for the action, and two operands. An operand is a region and its bytes, where the offset is 0 for
// those bytes, 1 for what the contract saw last, and 2 for a null pointer. At first it has seen its MessageInfo,
// its MigrateInfo or its Reply.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// actions run with the operands in locals 2 and 3. Global 1 is what was seen last, and global 2 the iterator.
var actions = []string{
	"local.get 2 return",
	"local.get 2 local.get 3 call env.db_write(ii:)",
	"local.get 2 call env.db_remove(i:)",
	"local.get 2 call env.db_read(i:i) call .see",
	"local.get 2 local.get 3 i32.const 1 call env.db_scan(iii:i) global.set 2",
	"local.get 2 local.get 3 i32.const 2 call env.db_scan(iii:i) global.set 2",
	"global.get 2 call env.db_next(i:i) call .see",
	"global.get 2 call env.db_next_key(i:i) call .see",
	"global.get 2 call env.db_next_value(i:i) call .see",
	"local.get 2 call env.addr_validate(i:i) call .see",
	convert("env.addr_canonicalize(ii:i)"),
	convert("env.addr_humanize(ii:i)"),
	"local.get 2 call env.query_chain(i:i) call .see",
	// Takes the ContractResult out of {"ok":...}.
	`global.get 1 global.get 1 i32.load 0 i32.const 6 i32.add i32.store 0
	global.get 1 global.get 1 i32.load 8 i32.const 7 i32.sub i32.store 8`,
	"local.get 2 call env.debug(i:)",
	"local.get 2 call env.abort(i:)",
}

// convert sees the other form of an address, or the refusal.
func convert(function string) string {
	return "local.get 2 i32.const 90 call allocate local.tee 3 call " + function + " local.tee 2 local.get 3 local.get 2 select call .see"
}

var allocate = fmt.Sprintf(`global.get 0 i32.const %d i32.add local.set 1
	global.get 0 local.get 0 i32.add i32.const 12 i32.add global.set 0
	block loop global.get 0 i32.const 16 i32.shr_u i32.const 2 i32.add memory.size i32.le_u br_if 1
		i32.const 1 memory.grow i32.const -1 i32.eq if unreachable end br 0 end end
	local.get 1 local.get 1 i32.const 12 i32.add i32.store 0
	local.get 1 local.get 0 i32.store 4
	local.get 1`, wasmtest.HeapAt)

// decode reads the base64 that ends before the address in local 0 and starts after a quote. It gives a region.
// Local 1 walks the text, 2 is the region, 3 holds bits and 4 counts them.
const decode = `local.get 0 local.set 1
	loop local.get 1 i32.const 1 i32.sub local.tee 1 i32.load8_u 0 i32.const 34 i32.ne br_if 0 end
	local.get 0 local.get 1 i32.sub call allocate local.set 2
	block loop
		local.get 1 i32.const 1 i32.add local.tee 1 i32.load8_u 0 i32.load8_u %d local.tee 5 i32.eqz br_if 1
		local.get 3 i32.const 6 i32.shl local.get 5 i32.const 1 i32.sub i32.or local.set 3
		local.get 4 i32.const 6 i32.add local.tee 4 i32.const 8 i32.lt_u br_if 0
		local.get 2 local.get 2 i32.load 8 i32.add local.get 3 local.get 4 i32.const 8 i32.sub local.tee 4 i32.shr_u i32.store8 12
		local.get 2 local.get 2 i32.load 8 i32.const 1 i32.add i32.store 8
	br 0 end end local.get 2`

// operand resolves the operand at the address in local 0.
const operand = `local.get 0 i32.load 0 i32.const 1 i32.eq if global.get 1 return end
	local.get 0 i32.load 0 if i32.const 0 return end
	local.get 0 local.get 0 i32.const 12 i32.add i32.store 0 local.get 0`

// run takes the region of a script. Local 0 walks it, 1 is its end and 4 the action.
func run(done string) string {
	body := `local.get 0 call .end local.set 1 local.get 0 i32.load 0 local.set 0
		block loop local.get 0 local.get 1 i32.ge_u br_if 1
		local.get 0 i32.load8_u 0 local.set 4 local.get 0 i32.const 1 i32.add local.set 0`
	for _, local := range []int{2, 3} {
		body += fmt.Sprint(" local.get 0 call .operand local.set ", local, " local.get 0 local.get 0 i32.load 8 i32.add i32.const 12 i32.add local.set 0")
	}
	for i, action := range actions {
		body += fmt.Sprint(" local.get 4 i32.const ", i, " i32.eq if ", action, " end")
	}
	return body + " br 0 end end" + done
}

func main() {
	m := &wasmtest.Module{Pages: 2, Globals: 3}
	digits := make([]byte, 256) // each one's value plus 1
	for i, digit := range "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/" {
		digits[digit] = byte(i + 1)
	}
	m.Region(digits)
	done, null := m.Region([]byte(`{"ok":{}}`)), m.Region([]byte("null"))
	obey := func(seen, script, closers int) string {
		return fmt.Sprintf("local.get %d call .see local.get %d call .end i32.const %d i32.sub call .decode call .run", seen, script, closers)
	}
	for _, f := range [][4]string{
		{"allocate", "i:i", "i", allocate},
		{"deallocate", "i:"},
		{"interface_version_8", ":"},
		{".end", "i:i", "", "local.get 0 i32.load 0 local.get 0 i32.load 8 i32.add"},
		{".see", "i:", "", "local.get 0" + null + "local.get 0 select global.set 1"},
		{".decode", "i:i", "iiiii", fmt.Sprintf(decode, wasmtest.DataAt+12)},
		{".operand", "i:i", "", operand},
		{".run", "i:i", "iiii", run(done)},
		{"instantiate", "iii:i", "", obey(1, 2, 1)},
		{"execute", "iii:i", "", obey(1, 2, 1)},
		{"migrate", "iii:i", "", obey(2, 1, 1)},
		{"query", "ii:i", "", obey(1, 1, 1)},
		{"reply", "ii:i", "", "local.get 1 call .end i32.const 2 i32.sub i32.load8_u 0 i32.const 34 i32.ne if" + done + "return end " + obey(1, 1, 2)},
	} {
		m.Funcs = append(m.Funcs, wasmtest.Func{Name: f[0], Signature: f[1], Locals: f[2], Body: f[3]})
	}
	if _, err := os.Stdout.Write(m.Bytes()); err != nil {
		log.Fatal(err)
	}
}
