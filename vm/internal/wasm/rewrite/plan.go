package rewrite

import "slices"

type editKind uint8

const (
	editCharge       editKind = iota // subtract the fuel in arg
	editChargeCheck                  // and refuel if none is left
	editCanonicalize                 // the float of type arg on the stack
	editResize                       // a float to type arg
	editRemainder                    // with opcode arg
	editHideAnd                      // of type arg from the compiler, which gets its comparison with zero wrong
	editDelete
	editCall         // function arg
	editCallIndirect // with type arg, in the short encoding
	editSaturate     // conversion arg, in the short encoding
	editBranch       // to depth arg
	editBranchIfZero // to depth arg
	editGetLocal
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
	start   int    // of its first instruction
	head    int    // the edit that pays for a loop's first run
	edges   uint64 // branches to it
	chain   uint64 // the longest shape.chain at any of them
	checked uint64 // the least shape.checked
	depth   uint64 // the least shape.depth
	first   int    // the place of the first branch to it
}

// plan collects the edits of the function that the walker is in.
type plan struct {
	edits     []edit
	run       int   // the edit that pays for the current instruction
	deadDepth int   // in dead code, the number of frames that were open where it began; else 0
	lastSet   []int // for each local, where it was last assigned
	addresses addresses
	shape     shape
	match     match
	dispatch  dispatch
}

func (w *walker) beginBody() {
	w.plan = plan{edits: w.edits[:0], lastSet: append(w.lastSet[:0], make([]int, len(w.locals))...), addresses: w.addresses}
	w.addresses.reset(len(w.locals))
	w.shape.locals = uint64(len(w.locals))
	w.beginRun()
	w.edits[0].kind = editChargeCheck
}

func (w *walker) finishBody(signature Signature, result byte) body {
	w.module.addFunctionEffort(&w.shape)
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
		w.shape.values += uint64(oneIf(p != priceTrivial))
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
	w.shape.calls += uint64(oneIf(!w.dead()))
}

// noteUse counts a use of a variable, such as a local or the memory's address.
func (w *walker) noteUse() { w.shape.useChains += w.shape.chain }

// noteAccess counts a load or a store, which uses the memory's address and size and computes a pointer.
// Its address has just been popped. It returns the instruction's price.
func (w *walker) noteAccess(p price, loads bool) price {
	if w.dead() {
		return p
	}
	w.noteUse()
	w.noteUse()
	w.shape.values++
	w.shape.checked++ // also for an unchanged local, which the compiler numbers anew after each join
	if loads && w.loadedBefore() {
		return priceLoadAgain
	}
	return p
}

// beginRun starts a straight run of instructions, which is paid for at once.
func (w *walker) beginRun() {
	if w.dead() {
		return
	}
	w.insert(editCharge, 0)
	w.run = len(w.edits) - 1
	s := &w.shape
	s.runs++
	s.depth++
	s.depths += s.depth
	s.copiedChecks += s.checked
	s.nesting += uint64(len(w.frames))
	s.loopNesting += s.openLoops
	blocksLimit.check(s.blocks())
	if s.runs%256 == 0 { // refusing early bounds the walk's own work for each block
		functionEffortLimit.check(s.effort(uint64(len(w.module.globals))) / nanosPerEffort)
	}
}

// fork starts the run that follows a branch which is not taken.
func (w *walker) fork() {
	w.spend(priceBranch)
	w.shape.chain += uint64(oneIf(!w.dead()))
	w.beginRun()
}

func (w *walker) beginDeadCode() {
	if !w.dead() {
		w.insert(editDelete, 0)
		w.deadDepth = len(w.frames)
	}
}

func (w *walker) noteEdge(f *frame) {
	if !w.dead() {
		if f.edges++; f.edges == 1 || w.shape.checked < f.checked {
			f.checked = w.shape.checked
		}
		if f.edges == 1 {
			f.first = w.at
		}
		if f.edges == 1 || w.shape.depth < f.depth {
			f.depth = w.shape.depth
		}
		w.shape.depths += w.shape.depth
		w.shape.copiedChecks += w.shape.checked
		f.chain = max(f.chain, w.shape.chain+1)
		w.shape.edges++
		w.shape.edgeChains += w.shape.chain + 1
	}
}

func (w *walker) noteOpen(f *frame) {
	if w.dead() {
		return
	}
	f.start = w.at
	w.matchOpen(f)
	switch f.op {
	case opIf:
		w.noteEdge(f)
		w.fork()
	case opLoop:
		w.shape.loops++
		w.shape.openLoops++
		loopNestingLimit.check(w.shape.openLoops)
		w.shape.chain = 0
		w.addresses.forget(0)               // the rest of the loop may change any local
		w.shape.depths += 5 * w.shape.depth // the blocks and branches that refuel
		w.shape.depth++
		w.shape.copiedChecks += 3 * w.shape.checked
		w.beginRun()
		f.head = w.run
		w.edits[w.run].kind = editChargeCheck
		w.spend(priceBranch)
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
	s := &w.shape
	joins := f.op != opLoop && f.edges > 0
	switch {
	case !joins:
		s.chain++
		s.bareEnds++
		s.copiedChecks += s.checked
		s.depth++
		s.depths += s.depth
	case op == opElse || f.edges == 1 && f.unreachable:
		s.chain, s.checked, s.depth = f.chain, f.checked, f.depth
	case f.unreachable:
		s.chain, s.checked, s.depth = 0, f.checked, f.depth
	default:
		s.depths += s.depth
		s.chain, s.checked, s.depth = 0, min(s.checked, f.checked), min(s.depth, f.depth)
	}
	if joins {
		w.addresses.forget(f.first + 1)
	}
	// Where no branch arrives, the run goes on.
	if len(w.frames) > 1 && (joins || f.unreachable) {
		w.beginRun()
	}
	if f.op == opLoop {
		s.openLoops--
	}
	if op == opEnd && f.edges > 0 {
		w.noteMerge(f)
	}
}

// noteMerge prices the moves with which a branch to f brings the changed locals into place.
func (w *walker) noteMerge(f *frame) {
	changed := uint32(0)
	if len(w.frames) > 1 { // no local is used after the function's end
		for _, at := range w.lastSet {
			changed += uint32(oneIf(at >= f.start))
		}
	}
	w.shape.noteJoin(f.edges, uint64(changed))
	run := w.run
	if f.op == opLoop {
		run = f.head
		w.shape.loopMoves += f.edges * uint64(changed)
	}
	w.edits[run].arg += changed * fuelPerMove
}
