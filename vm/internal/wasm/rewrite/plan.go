package rewrite

import "slices"

type editKind uint8

const (
	editCharge       editKind = iota // subtract the fuel in arg
	editChargeCheck                  // and refuel if none is left
	editCanonicalize                 // the float of type arg on the stack
	editDelete
	editCall         // function arg
	editCallIndirect // with type arg, in the short encoding
	editSaturate     // conversion arg, in the short encoding
	editReturn       // as a branch to depth arg, so that the frame's weight is given back
)

// An edit replaces the bytes [from, to) of a function.
type edit struct {
	from, to uint32
	arg      uint32
	kind     editKind
}

// A body is a valid function and the changes that it needs.
type body struct {
	code        []byte
	params      int
	locals      []byte // the types of those that are not parameters
	result      byte
	edits       []edit // the first is the charge on entry, and is where the instructions start
	frameWeight uint64 // 0 if it takes nothing from the stack
}

// A label is what the plan knows of a frame.
type label struct {
	edges       int // branches to it
	assignments int // to locals, before it began
}

// plan collects the edits of the function that the walker is in.
type plan struct {
	edits     []edit
	run       int // the edit that pays for the current instruction
	deadDepth int // in dead code, the number of frames that were open where it began; else 0
	shape     shape
}

func (w *walker) beginBody() {
	w.plan = plan{edits: w.edits[:0]}
	w.beginRun()
	w.edits[0].kind = editChargeCheck
}

func (w *walker) finishBody(signature Signature, result byte) body {
	w.shape.locals = len(w.locals)
	effort := w.shape.effort(w.module)
	functionEffortLimit.check(effort / nanosPerEffort)
	w.module.addEffort(effort)
	return body{
		code: w.data, params: len(signature.Params), locals: slices.Clone(w.locals[len(signature.Params):]),
		result: result, edits: slices.Clone(w.edits), frameWeight: w.shape.frameWeight(),
	}
}

func (w *walker) dead() bool { return w.deadDepth != 0 }

func (w *walker) spend(p price) {
	if !w.dead() {
		w.edits[w.run].arg += p.fuel
		w.shape.linear += uint64(p.effort)
	}
}

// insert adds code after the current instruction.
func (w *walker) insert(kind editKind, arg uint32) {
	if !w.dead() {
		w.edits = append(w.edits, edit{uint32(w.at), uint32(w.at), arg, kind})
	}
}

// replace swaps the current instruction for other code.
func (w *walker) replace(kind editKind, arg uint32) {
	if !w.dead() {
		w.edits = append(w.edits, edit{uint32(w.start), uint32(w.at), arg, kind})
	}
}

// redirect turns the current instruction into a call.
func (w *walker) redirect(function int) {
	w.noteCall(priceCall)
	w.replace(editCall, uint32(function))
}

func (w *walker) noteCall(p price) {
	w.spend(p)
	w.shape.calls += oneIf(!w.dead())
}

// beginRun starts a straight run of instructions, which is paid for at once.
func (w *walker) beginRun() {
	if w.dead() {
		return
	}
	w.insert(editCharge, 0)
	w.run = len(w.edits) - 1
	w.shape.runs++
}

func (w *walker) beginDeadCode() {
	if !w.dead() {
		w.insert(editDelete, 0)
		w.deadDepth = len(w.frames)
	}
}

func (w *walker) noteEdge(f *frame) {
	if !w.dead() {
		f.edges++
		w.shape.edges++
	}
}

func (w *walker) noteOpen(f *frame) {
	if w.dead() {
		return
	}
	f.assignments = w.shape.assignments
	w.shape.blocks++
	switch f.op {
	case opBlock:
		w.spend(price{effort: priceTrivial.effort})
	case opIf:
		w.spend(priceBranch)
		w.noteEdge(f)
		w.beginRun()
	case opLoop:
		w.beginRun()
		w.edits[w.run].kind = editChargeCheck
		w.spend(priceBranch)
		w.shape.loops++
	}
}

// noteClose handles the else or end of f.
func (w *walker) noteClose(f *frame, op byte) {
	if w.deadDepth == len(w.frames) {
		w.edits[len(w.edits)-1].to = uint32(w.start)
		w.deadDepth = 0
	}
	if w.dead() {
		return
	}
	if op == opEnd && f.edges > 0 {
		w.shape.noteJoin(f, len(w.locals))
	}
	// Where no branch arrives, the run goes on.
	if len(w.frames) > 1 && (f.unreachable || f.op != opLoop && f.edges > 0) {
		w.beginRun()
	}
}
