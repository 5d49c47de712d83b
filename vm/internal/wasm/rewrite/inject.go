package rewrite

// writeBody applies a function's edits. The original's instructions go into a block of their own,
// so that every way out passes the code that gives back the frame's weight.
func (m *Module) writeBody(w *writer, b *body) {
	writeLocals(w, b)
	entry := b.edits[0]
	writeAdd(w, m.fuelGlobal(), opI64Sub, uint64(entry.arg))
	writeAdd(w, m.stackGlobal(), opI64Sub, b.frameWeight)
	w.op(opGlobalGet, m.fuelGlobal())
	if b.frameWeight != 0 {
		w.op(opGlobalGet, m.stackGlobal())
		w.raw(opI64Or)
	}
	m.writeRefuelIfNegative(w)
	w.raw(opBlock, b.result)
	at := entry.to
	for _, e := range b.edits[1:] {
		w.raw(b.code[at:e.from]...)
		m.writeEdit(w, b, e)
		at = e.to
	}
	w.raw(b.code[at:]...)
	writeAdd(w, m.stackGlobal(), opI64Add, b.frameWeight)
	w.raw(opEnd)
}

// writeLocals declares the original's locals, and after them an f32 and an f64 for canonicalizing.
func writeLocals(w *writer, b *body) {
	var groups writer
	count := 0
	for rest := b.locals; len(rest) > 0; count++ {
		n := 1
		for n < len(rest) && rest[n] == rest[0] {
			n++
		}
		groups.unsigned(n)
		groups.raw(rest[0])
		rest = rest[n:]
	}
	w.unsigned(count + 2)
	w.raw(groups...)
	w.raw(1, F32, 1, F64)
}

func (m *Module) writeEdit(w *writer, b *body, e edit) {
	switch e.kind {
	case editCharge:
		writeAdd(w, m.fuelGlobal(), opI64Sub, uint64(e.arg))
	case editChargeCheck:
		writeAdd(w, m.fuelGlobal(), opI64Sub, uint64(e.arg))
		w.op(opGlobalGet, m.fuelGlobal())
		m.writeRefuelIfNegative(w)
	case editCanonicalize:
		writeCanonicalize(w, byte(e.arg), b.params+len(b.locals))
	case editCall:
		w.op(opCall, int(e.arg))
	case editCallIndirect:
		w.op(opCallIndirect, int(e.arg))
		w.raw(0)
	case editSaturate:
		w.op(opPrefixed, int(e.arg))
	case editBranch:
		w.op(opBr, int(e.arg))
	case editBranchIfZero:
		w.raw(opI32Eqz)
		w.op(opBrIf, int(e.arg))
	case editGetLocal:
		w.op(opLocalGet, int(e.arg))
	case editDelete:
	}
}

// writeAdd adds amount to a global or, with opI64Sub, subtracts it.
func writeAdd(w *writer, global int, op byte, amount uint64) {
	if amount == 0 {
		return
	}
	w.op(opGlobalGet, global)
	w.constant(opI64Const, amount)
	w.raw(op)
	w.op(opGlobalSet, global)
}

func (m *Module) writeRefuelIfNegative(w *writer) {
	w.raw(opI64Const, 0, opI64LtS, opIf, noValue)
	w.op(opCall, m.refuelFunction())
	w.raw(opEnd)
}

// writeCanonicalize turns the float x on the stack into: x if x == x, else the positive quiet NaN.
func writeCanonicalize(w *writer, valueType byte, scratch int) {
	nan, equal := []byte{opF32Const, 0, 0, 0xc0, 0x7f}, byte(opF32Eq)
	if valueType == F64 {
		nan, equal, scratch = []byte{opF64Const, 0, 0, 0, 0, 0, 0, 0xf8, 0x7f}, opF64Eq, scratch+1
	}
	w.op(opLocalTee, scratch)
	w.raw(nan...)
	w.op(opLocalGet, scratch)
	w.op(opLocalGet, scratch)
	w.raw(equal, opSelect)
}

// writeBulk writes a function that pays for its third parameter's bytes, and then copies or fills.
func (m *Module) writeBulk(w *writer, op byte) {
	w.raw(0)
	w.op(opGlobalGet, m.fuelGlobal())
	w.raw(opLocalGet, 2, opI64ExtendU, opI64Const, bulkShift, opI64ShrU, opI64Sub)
	w.op(opGlobalSet, m.fuelGlobal())
	w.op(opGlobalGet, m.fuelGlobal())
	m.writeRefuelIfNegative(w)
	w.raw(opLocalGet, 0, opLocalGet, 1, opLocalGet, 2, opPrefixed, op, 0)
	if op == opMemoryCopy {
		w.raw(0)
	}
	w.raw(opEnd)
}
