package wasmtest

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// Func is a function in text. Signature and Locals are in the notation of rewrite.ParseSignature.
// It is exported unless its name is empty or starts with a dot.
type Func struct{ Name, Signature, Locals, Body string }

// Module is a module to assemble. It has a memory, and mutable i32 globals that start at 0.
type Module struct {
	Funcs   []Func
	Pages   int
	Globals int
	Table   []string // of function names
	Start   string
	Data    []byte // at address DataAt
	Custom  map[string]string
}

// The layout of a Contract's memory.
const (
	DataAt = 1 << 10
	HeapAt = 1 << 16
)

// Contract returns a contract whose execute and query run body, which leaves the region of the result.
// Locals 0, 1 and 2 are the regions of the arguments; 3 to 6 are i32, 7 is i64, 8 is f32 and 9 is f64.
// allocate takes memory from HeapAt on, and counts it in global 0. Global 1 is free.
func Contract(body string, more ...Func) *Module {
	allocate := fmt.Sprintf(`global.get 0 i32.const %d i32.add local.tee 1
		local.get 1 i32.const 12 i32.add i32.store 0
		local.get 1 local.get 0 i32.store 4
		local.get 1 i32.const 0 i32.store 8
		global.get 0 local.get 0 i32.add i32.const 12 i32.add global.set 0
		local.get 1`, HeapAt)
	return &Module{Pages: 4, Globals: 2, Funcs: append([]Func{
		{"allocate", "i:i", "i", allocate},
		{"deallocate", "i:", "", ""},
		{"interface_version_8", ":", "", ""},
		{"execute", "iii:i", "iiiiIfF", body},
		{"query", "ii:i", "", "local.get 0 local.get 1 local.get 1 call execute"},
	}, more...)}
}

// Region puts data into the initial memory, and returns the instruction that gives its region.
func (m *Module) Region(data []byte) string {
	at := DataAt + len(m.Data)
	for _, field := range []int{at + 12, len(data), len(data)} {
		m.Data = binary.LittleEndian.AppendUint32(m.Data, uint32(field))
	}
	m.Data = append(m.Data, data...)
	m.Pages = max(m.Pages, (DataAt+len(m.Data))/rewrite.PageBytes+1)
	return fmt.Sprintf(" i32.const %d ", at)
}

// Func returns the function of that name.
func (m *Module) Func(name string) *Func {
	return &m.Funcs[slices.IndexFunc(m.Funcs, func(f Func) bool { return f.Name == name })]
}

type assembler struct {
	signatures []string
	functions  map[string]int
}

func (a *assembler) signature(notation string) int {
	if !slices.Contains(a.signatures, notation) {
		a.signatures = append(a.signatures, notation)
	}
	return slices.Index(a.signatures, notation)
}

func (a *assembler) function(name string) int {
	index, known := a.functions[name]
	if !known {
		panic("no function " + name)
	}
	return index
}

func sized[T string | []byte](out []byte, content T) []byte {
	return append(unsigned(out, len(content)), content...)
}

// Bytes assembles the module. It panics on a word that it does not know.
func (m *Module) Bytes() []byte {
	const custom, types, imports, functions, table, memory, globals, exports, start, elements, code, data = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
	a := &assembler{functions: map[string]int{}}
	var entries [data + 1][][]byte
	add := func(section int, entry []byte) { entries[section] = append(entries[section], entry) }
	entries[imports] = a.imports(m.Funcs)
	for i, f := range m.Funcs {
		a.functions[f.Name] = len(entries[imports]) + i
	}
	bodies := map[Func][]byte{} // copies of a function are assembled once
	for _, f := range m.Funcs {
		if bodies[f] == nil {
			bodies[f] = sized(nil, append(locals(f.Locals), a.assemble(f.Body)...))
		}
		add(functions, unsigned(nil, a.signature(f.Signature)))
		add(code, bodies[f])
		if f.Name != "" && f.Name[0] != '.' {
			add(exports, unsigned(append(sized(nil, f.Name), 0), a.function(f.Name)))
		}
	}
	for _, notation := range a.signatures {
		s := rewrite.ParseSignature(notation)
		add(types, sized(sized([]byte{0x60}, s.Params), s.Results))
	}
	add(table, unsigned(unsigned([]byte{0x70, 1}, len(m.Table)), len(m.Table)))
	segment := unsigned(a.assemble("0x00 i32.const 0"), len(m.Table))
	for _, name := range m.Table {
		segment = unsigned(segment, a.function(name))
	}
	add(elements, segment)
	add(memory, unsigned([]byte{0}, m.Pages))
	add(exports, append(sized(nil, "memory"), 2, 0))
	entries[globals] = slices.Repeat([][]byte{a.assemble("0x7f 0x01 i32.const 0")}, m.Globals)
	if m.Data != nil {
		add(data, sized(a.assemble(fmt.Sprint("0x00 i32.const ", DataAt)), m.Data))
	}
	out := []byte(rewrite.Header)
	for id := types; id <= data; id++ {
		if id == start && m.Start != "" {
			out = sized(append(out, start), unsigned(nil, a.function(m.Start)))
		} else if len(entries[id]) > 0 {
			out = sized(append(out, byte(id)), append(unsigned(nil, len(entries[id])), slices.Concat(entries[id]...)...))
		}
	}
	for name, content := range m.Custom {
		out = sized(append(out, custom), append(sized(nil, name), content...))
	}
	return out
}

// imports declares each function that is called as module.name(signature).
func (a *assembler) imports(funcs []Func) (entries [][]byte) {
	for _, f := range funcs {
		if !strings.Contains(f.Body, "(") {
			continue
		}
		for word := range strings.FieldsSeq(f.Body) {
			full, notation, isImport := strings.Cut(strings.TrimSuffix(word, ")"), "(")
			if _, known := a.functions[word]; isImport && !known {
				module, name, _ := strings.Cut(full, ".")
				a.functions[word] = len(entries)
				entries = append(entries, unsigned(append(sized(sized(nil, module), name), 0), a.signature(notation)))
			}
		}
	}
	return entries
}

func locals(notation string) []byte {
	out := unsigned(nil, len(notation))
	for _, valueType := range []byte(rewrite.ParseSignature(notation).Params) {
		out = append(out, 1, valueType)
	}
	return out
}

// Repeat joins n copies of text. In copy i, # stands for i modulo period, and @ for the number after that.
func Repeat(n, period int, text string) string {
	var out strings.Builder
	for i := range n {
		out.WriteString(strings.ReplaceAll(strings.ReplaceAll(text, "#", fmt.Sprint(i%period)), "@", fmt.Sprint((i+1)%period)))
		out.WriteByte(' ')
	}
	return out.String()
}

// List encodes sections as the ABI does.
func List(sections ...[]byte) (out []byte) {
	for _, section := range sections {
		out = binary.BigEndian.AppendUint32(append(out, section...), uint32(len(section)))
	}
	return out
}
