package rewrite

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
)

// Header starts every module.
const Header = "\x00asm\x01\x00\x00\x00"

const (
	sectionCustom = iota
	sectionType
	sectionImport
	sectionFunction
	sectionTable
	sectionMemory
	sectionGlobal
	sectionExport
	sectionStart
	sectionElement
	sectionCode
	sectionData
	sectionDataCount
)

const (
	kindFunction = iota
	kindTable
	kindMemory
	kindGlobal

	functionType = 0x60
	funcref      = 0x70
)

// Signature is a function's type. Each byte is a value type.
type Signature struct{ Params, Results string }

// ParseSignature reads a notation such as "iI:f": parameters, then results. Capitals have 64 bits.
func ParseSignature(notation string) Signature {
	params, results, _ := strings.Cut(typeLetters.Replace(notation), ":")
	return Signature{params, results}
}

var typeLetters = strings.NewReplacer("i", string(rune(I32)), "I", string(rune(I64)), "f", string(rune(F32)), "F", string(rune(F64)))

// Import is an imported function. Nothing else can be imported.
type Import struct {
	Module, Name string
	Signature    Signature
}

// Export is an exported item. Signature is nil unless it is a function.
type Export struct {
	Name      string
	Signature *Signature
	kind      byte
	index     int
}

// Data is a part of the initial memory.
type Data struct {
	Offset uint32
	Bytes  []byte
}

// Module is a valid module within the limits. It refers to the bytes that it was parsed from.
type Module struct {
	Imports         []Import
	Exports         []Export
	Data            []Data
	HasMemory       bool
	Pages, MaxPages uint32
	HasStart        bool
	MigrateVersion  []byte // the custom section cw_migrate_version, or nil

	types     []Signature
	functions []int // the type of each, imported ones first
	hasTable  bool
	tableSize uint32
	globals   []global
	start     int
	elements  []element
	bodies    []body
	dataCount int    // -1 if not declared
	effort    uint64 // in nanoseconds
	largest   uint64 // the most that one function's instructions add to it

	machineBytes uint64
}

type global struct {
	valueType byte
	mutable   bool
	encoded   []byte
}

type element struct {
	offset    uint32
	functions []int
}

// Parse validates code. An error says what is wrong, or which limit is passed, in the same words on every node.
func Parse(code []byte) (m *Module, err error) {
	m = &Module{dataCount: -1}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case refusal:
			m, err = nil, errors.New(string(cause))
		default:
			panic(cause)
		}
	}()
	codeBytesLimit.check(uint64(len(code)))
	if !bytes.HasPrefix(code, []byte(Header)) {
		refuse("not a Wasm module of version 1")
	}
	m.readSections(&reader{data: code, at: len(Header)})
	if len(m.bodies) != len(m.functions)-len(m.Imports) {
		refuse("the function and code sections differ in length")
	}
	if m.dataCount >= 0 && m.dataCount != len(m.Data) {
		refuse("the data count differs from the data section")
	}
	return m, nil
}

var sections = [...]struct {
	rank int
	read func(*Module, *reader)
}{
	sectionCustom:    {0, (*Module).readCustom},
	sectionType:      {1, (*Module).readTypes},
	sectionImport:    {2, (*Module).readImports},
	sectionFunction:  {3, (*Module).readFunctions},
	sectionTable:     {4, (*Module).readTable},
	sectionMemory:    {5, (*Module).readMemory},
	sectionGlobal:    {6, (*Module).readGlobals},
	sectionExport:    {7, (*Module).readExports},
	sectionStart:     {8, (*Module).readStart},
	sectionElement:   {9, (*Module).readElements},
	sectionDataCount: {10, func(m *Module, r *reader) { m.dataCount = r.count(dataLimit) }},
	sectionCode:      {11, (*Module).readCode},
	sectionData:      {12, (*Module).readData},
}

func (m *Module) readSections(r *reader) {
	content := new(reader)
	for rank := 0; !r.done(); {
		id := r.byte()
		if int(id) >= len(sections) {
			refuse("unsupported section %d", id)
		}
		if id != sectionCustom {
			if sections[id].rank <= rank {
				refuse("section %d is repeated or out of order", id)
			}
			rank = sections[id].rank
		}
		*content = reader{data: r.sized()}
		if sections[id].read(m, content); !content.done() {
			refuse("section %d is longer than its content", id)
		}
	}
}

func (m *Module) readCustom(r *reader) {
	if r.name() == "cw_migrate_version" {
		m.MigrateVersion = r.data[r.at:]
	}
	r.at = len(r.data)
}

func (m *Module) readTypes(r *reader) {
	for range r.count(typesLimit) {
		if r.byte() != functionType {
			refuse("only function types are supported")
		}
		t := Signature{r.valueTypes(paramsLimit), r.valueTypes(resultsLimit)}
		m.types = append(m.types, t)
		m.addEffort(signatureEffort(t))
	}
}

func (m *Module) readImports(r *reader) {
	for range r.count(importsLimit) {
		module, name := r.name(), r.name()
		if r.byte() != kindFunction || module == HostModule {
			refuse("unsupported import %+q: only the host's functions can be imported", module+"."+name)
		}
		t := r.index("type", len(m.types))
		m.functions = append(m.functions, t)
		m.Imports = append(m.Imports, Import{module, name, m.types[t]})
	}
}

func (m *Module) readFunctions(r *reader) {
	for range r.count(functionsLimit) {
		m.functions = append(m.functions, r.index("type", len(m.types)))
	}
}

func (m *Module) readTable(r *reader) {
	if m.hasTable = r.count(tablesLimit) == 1; m.hasTable {
		if r.byte() != funcref {
			refuse("a table can hold only functions")
		}
		m.tableSize, _ = r.bounds(tableSizeLimit, math.MaxUint32) // no instruction can grow it
	}
}

func (m *Module) readMemory(r *reader) {
	if m.HasMemory = r.count(memoriesLimit) == 1; m.HasMemory {
		m.Pages, m.MaxPages = r.bounds(pagesLimit, 1<<16)
		m.MaxPages = min(m.MaxPages, MaxPages)
	}
}

func (m *Module) readGlobals(r *reader) {
	for range r.count(globalsLimit) {
		start := r.at
		valueType, mutability := r.valueType(), r.byte()
		if mutability > 1 {
			refuse("invalid mutability of a global")
		}
		r.constant(valueType)
		m.globals = append(m.globals, global{valueType, mutability == 1, r.data[start:r.at]})
	}
}

func (m *Module) readExports(r *reader) {
	seen := map[string]bool{}
	for range r.count(exportsLimit) {
		e := Export{Name: r.name(), kind: r.byte()}
		if seen[e.Name] || strings.HasPrefix(e.Name, HostModule) {
			refuse("the export name %+q is taken", e.Name)
		}
		seen[e.Name] = true
		switch e.kind {
		case kindFunction:
			e.index = r.index("function", len(m.functions))
			e.Signature = &m.types[m.functions[e.index]]
		case kindTable:
			r.index("table", oneIf(m.hasTable))
		case kindMemory:
			r.index("memory", oneIf(m.HasMemory))
		case kindGlobal:
			e.index = r.index("global", len(m.globals))
		default:
			refuse("unsupported kind of export %d", e.kind)
		}
		m.Exports = append(m.Exports, e)
	}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (m *Module) readStart(r *reader) {
	m.HasStart, m.start = true, r.index("function", len(m.functions))
	if m.types[m.functions[m.start]] != (Signature{}) {
		refuse("the start function must have no parameter and no result")
	}
}

// segmentOffset reads the head of an active segment, and whether that names its table or memory.
func segmentOffset(r *reader, target string, exists bool) (offset uint32, explicit bool) {
	switch flags := r.u32(); {
	case flags != 0 && flags != 2:
		refuse("only active segments of bytes or function indexes are supported")
	case !exists:
		refuse("unknown %s 0", target)
	case flags == 2:
		r.index(target, 1)
		explicit = true
	}
	return uint32(r.constant(I32)), explicit
}

func (m *Module) readElements(r *reader) {
	total := uint64(0)
	for range r.count(elementsLimit) {
		offset, explicit := segmentOffset(r, "table", m.hasTable)
		if explicit && r.byte() != kindFunction {
			refuse("a table can hold only functions")
		}
		n := uint64(r.u32())
		total += n
		elementEntriesLimit.check(total)
		if uint64(offset)+n > uint64(m.tableSize) {
			refuse("an element segment does not fit the table")
		}
		functions := make([]int, n)
		for i := range functions {
			functions[i] = r.index("function", len(m.functions))
		}
		m.elements = append(m.elements, element{offset, functions})
	}
}

func (m *Module) readData(r *reader) {
	for range r.count(dataLimit) {
		offset, _ := segmentOffset(r, "memory", m.HasMemory)
		data := r.sized()
		if uint64(offset)+uint64(len(data)) > uint64(m.Pages)*PageBytes {
			refuse("a data segment does not fit the initial memory")
		}
		m.Data = append(m.Data, Data{offset, data})
	}
}

func (m *Module) readCode(r *reader) {
	n := r.count(functionsLimit)
	if n != len(m.functions)-len(m.Imports) {
		refuse("the function and code sections differ in length")
	}
	w := walker{module: m}
	defer func() {
		cause := recover()
		if reason, ok := cause.(refusal); ok {
			cause = refusal(fmt.Sprintf("function %d: %s", len(m.Imports)+len(m.bodies), reason))
		}
		if cause != nil {
			panic(cause)
		}
	}()
	m.bodies = make([]body, 0, n)
	for _, t := range m.functions[len(m.Imports):] {
		code := r.bytes(uint32(r.count(functionBytesLimit)))
		m.bodies = append(m.bodies, w.walk(m.types[t], code))
	}
}
