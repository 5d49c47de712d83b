package rewrite

// Go's compiler has no branch but one: it sets a local to the number of the place to go to, and
// restarts a loop that begins with a br_table on that local. The processor predicts those badly.
// Where such a jump goes forward, we branch straight to the label that the table would pick.
// That is correct for any code of this shape, whoever wrote it.

// A dispatch is a loop that does nothing before a br_table on a local, other than opening blocks.
type dispatch struct {
	loop    int // its index among the frames
	local   int
	targets []int // indexes of frames; the last is the default
	open    int   // the frames below this index have been open since the br_table
}

// A match tracks the last few instructions, by where they end. Each zero value matches nothing.
type match struct {
	loop, loopEnd int // the loop and the empty blocks after it
	local, getEnd int // and then a local.get

	value, constEnd int // an i32.const
	setEnd          int // and then a local.set of the dispatch's local
}

func (w *walker) matchOpen(f *frame) {
	switch m := &w.match; {
	case f.op == opLoop:
		m.loop, m.loopEnd = len(w.frames)-1, w.at
	case f.op == opBlock && f.result == noValue && m.loopEnd == w.start:
		m.loopEnd = w.at
	}
}

func (w *walker) matchConst(value int64) { w.match.value, w.match.constEnd = int(uint32(value)), w.at }

func (w *walker) matchLocal(op byte, index int) {
	switch m := &w.match; {
	case op == opLocalGet && m.loopEnd == w.start:
		m.local, m.getEnd = index, w.at
	case op == opLocalSet && m.constEnd == w.start && index == w.dispatch.local:
		m.setEnd = w.at
	}
}

// matchTable takes the frames that a br_table leads to.
func (w *walker) matchTable(targets []int) {
	m := &w.match
	if w.dead() || m.getEnd != w.start {
		return
	}
	w.dispatch = dispatch{loop: m.loop, local: m.local, targets: targets, open: len(w.frames)}
	// A function is entered with 0, so that case gets a branch of its own.
	if first := targets[0]; first > m.loop {
		w.noteEdge(&w.frames[first])
		w.edits = append(w.edits, edit{uint32(w.start), uint32(w.start), uint32(len(w.frames) - 1 - first), editBranchIfZero},
			edit{uint32(w.start), uint32(w.start), uint32(m.local), editGetLocal})
	}
}

// shortcut returns the depth to which a br can go in place of depth, and makes it go there.
func (w *walker) shortcut(depth int) int {
	d := &w.dispatch
	if w.match.setEnd != w.start || d.targets == nil || len(w.frames)-1-depth != d.loop {
		return depth
	}
	target := d.targets[min(w.match.value, len(d.targets)-1)]
	if target <= d.loop || target >= d.open {
		return depth
	}
	depth = len(w.frames) - 1 - target
	w.replace(editBranch, uint32(depth))
	return depth
}
