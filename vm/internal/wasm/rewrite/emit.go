package rewrite

import (
	"encoding/binary"
	"strconv"
)

// writer encodes Wasm's binary format.
type writer []byte

func (w *writer) raw(b ...byte)     { *w = append(*w, b...) }
func (w *writer) unsigned(n int)    { *w = binary.AppendUvarint(*w, uint64(n)) }
func (w *writer) op(op byte, n int) { w.raw(op); w.unsigned(n) }

func (w *writer) sized(b []byte) {
	w.unsigned(len(b))
	w.raw(b...)
}

// constant writes a const instruction of an integer type, for a value that is not negative.
func (w *writer) constant(op byte, value uint64) {
	for w.raw(op); value >= 0x40; value >>= 7 {
		w.raw(byte(value) | 0x80)
	}
	w.raw(byte(value))
}

// section writes a vector of count entries.
func (w *writer) section(id byte, count int, entries []byte) {
	if count == 0 {
		return
	}
	var head writer
	head.unsigned(count)
	w.op(id, len(head)+len(entries))
	w.raw(head...)
	w.raw(entries...)
}

// The types that Rewrite appends, in order.
var addedTypes = []Signature{ParseSignature(":"), ParseSignature("i:i"), ParseSignature("iii:")}

// Our two imports follow the module's own. Our functions, types and globals follow all of its own.
func (m *Module) refuelFunction() int { return len(m.Imports) }
func (m *Module) growFunction() int   { return len(m.Imports) + 1 }
func (m *Module) fuelGlobal() int     { return len(m.globals) }
func (m *Module) stackGlobal() int    { return len(m.globals) + 1 }

func (m *Module) bulkFunction(op uint32) int {
	return m.newIndex(len(m.functions)) + int(op-opMemoryCopy)
}

func (m *Module) newIndex(function int) int {
	if function < len(m.Imports) {
		return function
	}
	return function + 2
}

// Globals returns the names under which the rewritten module exports the original's mutable globals.
func (m *Module) Globals() (names []string) {
	for i, g := range m.globals {
		if g.mutable {
			names = append(names, globalPrefix+strconv.Itoa(i))
		}
	}
	return names
}

// Rewrite returns the metered module. Its memory starts blank: the host writes Data, and then calls
// StartFunction if HasStart. It declares room for one page beyond MaxPages, for the host's use.
func (m *Module) Rewrite() []byte {
	out := writer(Header)
	m.writeTypes(&out)
	m.writeImports(&out)
	m.writeFunctions(&out)
	m.writeTableAndMemory(&out)
	m.writeGlobals(&out)
	m.writeExports(&out)
	m.writeElements(&out)
	m.writeCode(&out)
	return out
}

func (m *Module) writeTypes(out *writer) {
	var w writer
	for _, types := range [][]Signature{m.types, addedTypes} {
		for _, t := range types {
			w.raw(functionType)
			w.sized([]byte(t.Params))
			w.sized([]byte(t.Results))
		}
	}
	out.section(sectionType, len(m.types)+len(addedTypes), w)
}

func (m *Module) writeImports(out *writer) {
	var w writer
	add := func(module, name string, t int) {
		w.sized([]byte(module))
		w.sized([]byte(name))
		w.op(kindFunction, t)
	}
	for i, imported := range m.Imports {
		add(imported.Module, imported.Name, m.functions[i])
	}
	add(HostModule, Refuel, len(m.types))
	add(HostModule, Grow, len(m.types)+1)
	out.section(sectionImport, len(m.Imports)+2, w)
}

// bulkOps lists the instructions that get a wrapper.
func (m *Module) bulkOps() []byte {
	if !m.HasMemory {
		return nil
	}
	return []byte{opMemoryCopy, opMemoryFill}
}

func (m *Module) writeFunctions(out *writer) {
	var w writer
	for _, t := range m.functions[len(m.Imports):] {
		w.unsigned(t)
	}
	for range m.bulkOps() {
		w.unsigned(len(m.types) + 2)
	}
	out.section(sectionFunction, len(m.bodies)+len(m.bulkOps()), w)
}

func (m *Module) writeTableAndMemory(out *writer) {
	table := writer{funcref}
	table.op(0, int(m.tableSize))
	out.section(sectionTable, oneIf(m.hasTable), table)
	var memory writer
	memory.op(1, int(m.Pages))
	memory.unsigned(MaxPages + 1)
	out.section(sectionMemory, oneIf(m.HasMemory), memory)
}

func (m *Module) writeGlobals(out *writer) {
	var w writer
	for _, g := range m.globals {
		w.raw(g.encoded...)
	}
	for range 2 {
		w.raw(I64, 1, opI64Const, 0, opEnd)
	}
	out.section(sectionGlobal, len(m.globals)+2, w)
}

func (m *Module) writeExports(out *writer) {
	var w writer
	count := 0
	add := func(name string, kind byte, index int) {
		if kind == kindFunction {
			index = m.newIndex(index)
		}
		w.sized([]byte(name))
		w.op(kind, index)
		count++
	}
	for _, e := range m.Exports {
		add(e.Name, e.kind, e.index)
	}
	if m.HasStart {
		add(StartFunction, kindFunction, m.start)
	}
	names := m.Globals()
	for i, g := range m.globals {
		if g.mutable {
			add(names[0], kindGlobal, i)
			names = names[1:]
		}
	}
	add(FuelGlobal, kindGlobal, m.fuelGlobal())
	add(StackGlobal, kindGlobal, m.stackGlobal())
	out.section(sectionExport, count, w)
}

func (m *Module) writeElements(out *writer) {
	var w writer
	for _, e := range m.elements {
		w.raw(0)
		w.constant(opI32Const, uint64(e.offset))
		w.op(opEnd, len(e.functions))
		for _, function := range e.functions {
			w.unsigned(m.newIndex(function))
		}
	}
	out.section(sectionElement, len(m.elements), w)
}

func (m *Module) writeCode(out *writer) {
	var all, one writer
	for i := range m.bodies {
		one = one[:0]
		m.writeBody(&one, &m.bodies[i])
		all.sized(one)
	}
	for _, op := range m.bulkOps() {
		one = one[:0]
		m.writeBulk(&one, op)
		all.sized(one)
	}
	out.section(sectionCode, len(m.bodies)+len(m.bulkOps()), all)
}
