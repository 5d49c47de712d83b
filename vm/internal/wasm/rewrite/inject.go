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

// writeLocals declares the original's locals, and after them ours: an f32, an f64, two i32 and two i64.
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
	w.unsigned(count + 4)
	w.raw(groups...)
	w.raw(1, F32, 1, F64, 2, I32, 2, I64)
}

func (m *Module) writeEdit(w *writer, b *body, e edit) {
	switch e.kind {
	case editCharge:
		writeAdd(w, m.fuelGlobal(), opI64Sub, uint64(e.arg))
	case editChargeCheck:
		writeAdd(w, m.fuelGlobal(), opI64Sub, uint64(e.arg))
		w.op(opGlobalGet, m.fuelGlobal())
		m.writeRefuelIfNegative(w)
	case editHideAnd:
		if e.arg == I32 {
			w.raw(opI32Const, 0, opI32Or)
		} else {
			w.raw(opI64Const, 0, opI64Or)
		}
	case editCanonicalize:
		writeCanonicalize(w, byte(e.arg), b.params+len(b.locals))
	case editResize:
		writeResize(w, byte(e.arg), b.params+len(b.locals))
	case editRemainder:
		writeRemainder(w, byte(e.arg), b.params+len(b.locals)+2)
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

// writeUnlessNaN takes a float x from the stack. It leaves the result of the instructions in number
// if x == x, and else that of nan, which can read x from the local that it is given.
func writeUnlessNaN(w *writer, valueType byte, scratch int, number []byte, nan func(x int)) {
	equal := byte(opF32Eq)
	if valueType == F64 {
		equal, scratch = opF64Eq, scratch+1
	}
	w.op(opLocalTee, scratch)
	w.raw(number...)
	nan(scratch)
	w.op(opLocalGet, scratch)
	w.op(opLocalGet, scratch)
	w.raw(equal, opSelect)
}

// writeCanonicalize turns a NaN on the stack into the positive quiet one.
func writeCanonicalize(w *writer, valueType byte, scratch int) {
	writeUnlessNaN(w, valueType, scratch, nil, func(int) {
		if valueType == F32 {
			w.raw(opF32Const, 0, 0, 0xc0, 0x7f)
		} else {
			w.raw(opF64Const, 0, 0, 0, 0, 0, 0, 0xf8, 0x7f)
		}
	})
}

// writeResize promotes or demotes a float. As on wasmvm, a NaN becomes quiet and keeps its sign and
// the top of its payload. Integer instructions do that, since not every processor does.
func writeResize(w *writer, to byte, scratch int) {
	const payloadShift = 52 - 23
	if to == F64 {
		writeUnlessNaN(w, F32, scratch, []byte{opF64Promote}, func(x int) {
			w.op(opLocalGet, x)
			w.raw(opF32ToBits, opI64ExtendS, opI64Const, payloadShift, opI64Shl)
			w.constant(opI64Const, 0x7ff8<<48)
			w.raw(opI64Or, opF64FromBits)
		})
		return
	}
	writeUnlessNaN(w, F64, scratch, []byte{opF32Demote}, func(x int) {
		take := func(shift byte, mask uint64) {
			w.op(opLocalGet, x)
			w.raw(opF64ToBits, opI64Const, shift, opI64ShrU)
			w.constant(opI64Const, mask)
			w.raw(opI64And)
		}
		take(32, 0xffc0_0000) // the sign, and ones
		take(payloadShift, 0x003f_ffff)
		w.raw(opI64Or, opI32Wrap, opF32FromBits)
	})
}

// writeRemainder computes a rem b as a - a/b*b. For arm64, wazero 1.12 compiles rem wrongly when registers run short.
func writeRemainder(w *writer, rem byte, scratch int) {
	constant, equal, sub := byte(opI32Const), byte(opI32Eq), byte(opI32Sub)
	if rem > opI32RemU {
		constant, equal, sub, scratch = opI64Const, opI64Eq, opI64Sub, scratch+2
	}
	a, b := scratch, scratch+1
	mul, divSigned, div := sub+1, sub+2, rem-2
	w.op(opLocalSet, b)
	if div == divSigned { // dividing by -1 can overflow, and 1 leaves the same remainder
		const minusOne = 0x7f
		w.raw(constant, 1)
		w.op(opLocalGet, b)
		w.op(opLocalGet, b)
		w.raw(constant, minusOne, equal, opSelect)
		w.op(opLocalSet, b)
	}
	w.op(opLocalTee, a)
	w.op(opLocalGet, a)
	w.op(opLocalGet, b)
	w.raw(div)
	w.op(opLocalGet, b)
	w.raw(mul, sub)
}

// writeBulk writes a function that pays one unit of fuel for each of its third parameter's bytes, and then copies or fills.
func (m *Module) writeBulk(w *writer, op byte) {
	w.raw(0)
	w.op(opGlobalGet, m.fuelGlobal())
	w.raw(opLocalGet, 2, opI64ExtendU, opI64Sub)
	w.op(opGlobalSet, m.fuelGlobal())
	w.op(opGlobalGet, m.fuelGlobal())
	m.writeRefuelIfNegative(w)
	w.raw(opLocalGet, 0, opLocalGet, 1, opLocalGet, 2, opPrefixed, op, 0)
	if op == opMemoryCopy {
		w.raw(0)
	}
	w.raw(opEnd)
}
