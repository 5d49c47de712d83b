package rewrite

// The compiler's time is linear in the instructions, but grows faster with one function's control flow.
// The estimate here counts nanoseconds. Its weights are fitted to cover every shape in BenchmarkCompile.
const (
	nanosPerEffort = 1_000 // limits and Module.Effort count microseconds
	effortArgument = 550
)

// shape is what decides how hard a function is to compile.
type shape struct {
	linear          uint64 // the instructions' own effort
	values          uint64 // that instructions compute
	locals          uint64
	operands        uint64 // the most that are on the stack at once
	calls           uint64
	runs, edges     uint64
	loops, bareEnds uint64 // a bare end is one to which nothing branches

	// Sums over the runs of the frames, and of the loops, around each.
	openLoops, nesting, loopNesting uint64

	// The compiler finds a variable by walking back through blocks with one way in. chain is the length
	// of that walk here; the others are its sums over the uses of variables, and over branches.
	chain, useChains, edgeChains uint64

	// It also walks up from every block and branch through the blocks that dominate it. depth is the
	// most that there can be here, and depths its sum.
	depth, depths uint64

	// The compiler remembers which addresses it has checked, and copies that list for every block.
	// checked is the most that can be on it here, and copiedChecks its sum over the blocks.
	checked, copiedChecks uint64

	// Sums over labels of c, e·c, e·c² and e², for e branches to the label and c locals that change before it.
	merges, moves, movesSquared, edgesSquared uint64
	// The part of moves that leads back to a loop. There a local may be both read and written, so each
	// branch copies them all through new values.
	loopMoves uint64
}

func (s *shape) noteJoin(edges, changed uint64) {
	s.merges += changed
	s.moves += edges * changed
	s.movesSquared += edges * changed * changed
	s.edgesSquared += edges * edges
}

// blocks counts the basic blocks. A loop has three more, to refuel.
func (s *shape) blocks() uint64 { return s.runs + s.bareEnds + 3*s.loops }

// plainEffort is the part of the effort that goes into writing machine code.
func (s *shape) plainEffort(globals uint64) uint64 {
	flow := 4_500*s.blocks() + 1_800*s.edges + 8_000*s.loops + 1_200*s.merges
	return s.linear + flow + 15_000 + 5_000*s.variables(globals) + 120*s.calls*globals
}

func (s *shape) variables(globals uint64) uint64 { return s.locals + s.operands + globals }

func (s *shape) effort(globals uint64) uint64 {
	n, v := s.blocks(), s.variables(globals)
	liveness := (n+s.edges)*v*(10+v) + 3*s.nesting*v + 2*s.loopNesting*v*v
	search := 2*n*n + 25*s.depths + 20*n*s.bareEnds + 200*s.useChains + 20*s.edgeChains*v + 120*s.copiedChecks
	micros := s.linear / nanosPerEffort
	cacheMisses := micros * micros / 500 // the longest function takes nearly twice as long for each instruction
	return s.plainEffort(globals) + cacheMisses + liveness + search + 30*s.moves + 20*s.movesSquared + 15*s.edgesSquared
}

// frameWeight estimates the native stack that the function needs, as if each value had a slot of its own.
// wazero's ceiling is over six times MaxStackWeight. A small function that calls nothing is on top of
// the stack if at all, and is not counted.
func (s *shape) frameWeight() uint64 {
	weight := 8 * (s.values + s.merges + s.loopMoves + s.locals + 2*s.calls)
	if weight <= MinFrameWeight && s.calls == 0 {
		return 0
	}
	return max(weight, MinFrameWeight)
}

func signatureEffort(s Signature) uint64 { return 10_000 + 1_000*uint64(len(s.Params)) }

func (m *Module) addFunctionEffort(s *shape) {
	functionWeightLimit.check(s.linear / nanosPerEffort)
	effort := s.effort(uint64(len(m.globals)))
	functionEffortLimit.check(effort / nanosPerEffort)
	// The compiler's buffers grow to the largest function once, which takes twice as long as filling them.
	if s.linear > m.largest {
		effort += 2 * (s.linear - m.largest)
		m.largest = s.linear
	}
	m.addEffort(effort)
	m.machineBytes += 16*s.plainEffort(uint64(len(m.globals)))/nanosPerEffort + 16*s.moves
}

func (m *Module) addEffort(nanos uint64) {
	m.effort += nanos
	moduleEffortLimit.check(m.Effort())
}

// Effort estimates the most that compiling the module takes, in microseconds.
func (m *Module) Effort() uint64 { return m.effort / nanosPerEffort }

// MachineBytes estimates the most machine code that the module's functions compile to.
func (m *Module) MachineBytes() uint64 { return m.machineBytes }
