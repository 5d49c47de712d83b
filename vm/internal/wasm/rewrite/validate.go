package rewrite

import "slices"

// A frame is an open block, loop, if or function.
type frame struct {
	op          byte
	result      byte
	height      int  // of the operand stack on entry
	unreachable bool // the rest of it is dead code
	label
}

// walker type-checks function bodies, and has its plan note how each must change.
type walker struct {
	reader
	plan
	module   *Module
	locals   []byte
	operands []byte
	frames   []frame
	start    int // of the current instruction
}

func (w *walker) walk(signature Signature, code []byte) body {
	w.reader = reader{data: code}
	w.readLocals(signature)
	result := byte(noValue)
	if signature.Results != "" {
		result = signature.Results[0]
	}
	w.operands, w.frames = w.operands[:0], append(w.frames[:0], frame{op: opBlock, result: result})
	w.beginBody()
	for len(w.frames) > 0 {
		w.start = w.at
		if op := w.byte(); plains[op].first != 0 {
			w.plain(&plains[op])
		} else {
			w.special(op)
		}
	}
	if !w.done() {
		refuse("instructions follow its end")
	}
	return w.finishBody(signature, result)
}

func (w *walker) readLocals(signature Signature) {
	w.locals = append(w.locals[:0], signature.Params...)
	for range w.count(localsLimit) {
		n := w.count(localsLimit)
		localsLimit.check(uint64(len(w.locals) - len(signature.Params) + n))
		valueType := w.valueType()
		for range n {
			w.locals = append(w.locals, valueType)
		}
	}
}

func (w *walker) top() *frame { return &w.frames[len(w.frames)-1] }

func (w *walker) push(valueType byte) {
	if valueType == noValue {
		return
	}
	w.operands = append(w.operands, valueType)
	if height := uint64(len(w.operands)); height > w.shape.operands {
		w.shape.operands = height
		operandsLimit.check(height)
	}
	w.noteOrigin(origin{})
}

func (w *walker) pop(want byte) byte {
	if want == noValue {
		return noValue
	}
	last := len(w.operands) - 1
	if f := w.top(); last < f.height {
		if !f.unreachable {
			refuse("type mismatch at byte %d: an operand is missing", w.start)
		}
		return anyType
	}
	got := w.operands[last]
	if got != want && got != anyType && want != anyType {
		refuse("type mismatch at byte %d", w.start)
	}
	w.operands = w.operands[:last]
	return got
}

func (w *walker) plain(p *plain) {
	if p.width != 0 {
		w.needMemory()
		if align := w.u32(); align > 3 || 1<<align > p.width {
			refuse("alignment is larger than the access at byte %d", w.start)
		}
		w.u32()
	}
	if p.second != 0 {
		w.pop(p.second)
	}
	cost := p.price
	if w.pop(p.first); p.width != 0 {
		cost = w.noteAccess(cost, p.result != 0)
	}
	if p.result != 0 {
		w.push(p.result)
	}
	w.spend(cost)
	if p.makesNaN {
		w.insert(editCanonicalize, uint32(p.result))
	} else if p.resizes {
		w.replace(editResize, uint32(p.result))
	} else if p.isAnd {
		w.insert(editHideAnd, uint32(p.result))
	} else if p.remainder != 0 {
		w.replace(editRemainder, uint32(p.remainder))
	}
}

func (w *walker) needMemory() {
	if !w.module.HasMemory {
		refuse("unknown memory 0")
	}
}

// memoryIndex reads the byte that is reserved for naming a memory.
func (w *walker) memoryIndex() {
	if w.needMemory(); w.byte() != 0 {
		refuse("a zero byte is expected at byte %d", w.at-1)
	}
}

func (w *walker) special(op byte) {
	switch op {
	case opLocalGet, opLocalSet, opLocalTee:
		w.local(op)
	case opI32Const, opI64Const, opF32Const, opF64Const:
		valueType := I32 - (op - opI32Const)
		w.matchConst(w.number(valueType))
		w.push(valueType)
		w.spend(priceTrivial)
	case opGlobalGet, opGlobalSet:
		w.global(op)
	case opBlock, opLoop, opIf:
		w.open(op)
	case opElse, opEnd:
		w.close(op)
	case opUnreachable, opBr, opBrIf, opBrTable, opReturn:
		w.branch(op)
	case opCall, opCallIndirect:
		w.call(op)
	case opNop:
		w.spend(priceTrivial)
	case opDrop:
		w.pop(anyType)
		w.spend(priceTrivial)
	case opSelect:
		w.pop(I32)
		second := w.pop(anyType)
		w.push(max(second, w.pop(second))) // anyType is the least
		w.spend(priceSelect(second))
	case opMemorySize:
		w.memoryIndex()
		w.push(I32)
		w.spend(priceMultiply)
	case opMemoryGrow:
		w.memoryIndex()
		w.pop(I32)
		w.push(I32)
		w.redirect(w.module.growFunction())
	case opPrefixed:
		w.prefixed()
	default:
		refuseOpcode(op)
	}
}

// priceSelect is dearer for floats, which the compiler selects with a branch.
func priceSelect(valueType byte) price {
	if isFloat(valueType) {
		return priceFloat
	}
	return priceCompare
}

func (w *walker) local(op byte) {
	index := w.index("local", len(w.locals))
	w.matchLocal(op, index)
	if op != opLocalGet {
		w.pop(w.locals[index])
		w.lastSet[index], w.addresses.loaded[index] = w.start, 0
	} else {
		w.noteUse()
	}
	if op != opLocalSet {
		w.push(w.locals[index])
		w.noteOrigin(origin{index, w.at})
	}
	w.spend(priceTrivial)
}

func (w *walker) global(op byte) {
	g := w.module.globals[w.index("global", len(w.module.globals))]
	switch {
	case op == opGlobalGet:
		w.push(g.valueType)
		w.noteUse()
	case !g.mutable:
		refuse("an immutable global is set at byte %d", w.start)
	default:
		w.pop(g.valueType)
	}
	w.spend(priceSimple)
}

func (w *walker) prefixed() {
	switch op := w.u32(); {
	case op < uint32(len(saturating)):
		w.replace(editSaturate, op)
		w.plain(&saturating[op])
	case op == opMemoryCopy || op == opMemoryFill:
		if w.memoryIndex(); op == opMemoryCopy {
			w.memoryIndex()
		}
		w.pop(I32)
		w.pop(I32)
		w.pop(I32)
		w.spend(priceCall) // the wrapper's own call
		w.redirect(w.module.bulkFunction(op))
	default:
		refuseOpcode(opPrefixed)
	}
}

func (w *walker) call(op byte) {
	m := w.module
	var signature Signature
	if op == opCall {
		callee := w.index("function", len(m.functions))
		signature = m.types[m.functions[callee]]
		w.redirect(m.newIndex(callee))
	} else {
		t := w.index("type", len(m.types))
		w.index("table", oneIf(m.hasTable))
		w.pop(I32)
		signature = m.types[t]
		w.noteCall(priceCallIndirect)
		w.replace(editCallIndirect, uint32(t))
	}
	// Dead code may lack operands, and popping those one by one would make a short module slow to check.
	params := signature.Params
	if f := w.top(); f.unreachable {
		params = params[max(0, len(params)-(len(w.operands)-f.height)):]
	}
	for i := len(params) - 1; i >= 0; i-- {
		w.pop(params[i])
	}
	w.spend(price{effort: uint32(len(params)) * effortArgument})
	if signature.Results != "" {
		w.push(signature.Results[0])
	}
}

func (w *walker) open(op byte) {
	result := w.byte()
	if result != noValue && (result < F64 || result > I32) {
		refuse("unsupported block type at byte %d: a block has no parameter and at most one result, a number", w.start)
	}
	if op == opIf {
		w.pop(I32)
	}
	w.frames = append(w.frames, frame{op: op, result: result, height: len(w.operands)})
	nestingLimit.check(uint64(len(w.frames) - 1))
	w.noteOpen(w.top())
}

func (w *walker) close(op byte) {
	f := w.top()
	if w.pop(f.result); len(w.operands) != f.height {
		refuse("type mismatch at byte %d: operands are left over", w.start)
	}
	if op == opElse && f.op != opIf {
		refuse("else without if at byte %d", w.start)
	}
	if op == opEnd && f.op == opIf && f.result != noValue {
		refuse("type mismatch at byte %d: an if with a result needs an else", w.start)
	}
	w.noteClose(f, op)
	if op == opElse {
		f.op, f.unreachable = opElse, false
		return
	}
	w.frames = w.frames[:len(w.frames)-1]
	w.dispatch.open = min(w.dispatch.open, len(w.frames))
	w.push(f.result)
}

// target notes a branch to the label at depth, and returns the type that it carries.
func (w *walker) target(depth int) byte {
	f := &w.frames[len(w.frames)-1-depth]
	w.noteEdge(f)
	if f.op == opLoop {
		return noValue
	}
	return f.result
}

func (w *walker) readTarget() byte { return w.target(w.index("label", len(w.frames))) }

func (w *walker) branch(op byte) {
	switch op {
	case opBrIf:
		carried := w.readTarget()
		w.pop(I32)
		w.pop(carried)
		w.push(carried)
		w.fork()
		return
	case opBr:
		w.pop(w.target(w.shortcut(w.index("label", len(w.frames)))))
	case opBrTable:
		w.branchTable()
		w.spend(priceBranchTable)
	case opReturn:
		w.pop(w.target(len(w.frames) - 1))
		w.replace(editBranch, uint32(len(w.frames)-1)) // so that the frame's weight is given back
	}
	w.spend(priceSimple)
	f := w.top()
	w.operands, f.unreachable = w.operands[:f.height], true
	w.beginDeadCode()
}

func (w *walker) branchTable() {
	w.pop(I32)
	var carried []byte // in dead code the types may differ, but not their number
	var targets []int
	for range uint64(w.u32()) + 1 {
		depth := w.index("label", len(w.frames))
		targets = append(targets, len(w.frames)-1-depth)
		if t := w.target(depth); !slices.Contains(carried, t) {
			carried = append(carried, t)
		}
	}
	w.matchTable(targets)
	if len(carried) > 1 && (slices.Contains(carried, noValue) || w.pop(anyType) != anyType) {
		refuse("type mismatch at byte %d: the labels differ", w.start)
	}
	if len(carried) == 1 {
		w.pop(carried[0])
	}
}
