package rewrite

// The compiler's time is linear in most things, but grows faster with one function's control flow.
// The estimate here counts nanoseconds, and bounds every shape that BenchmarkCompile knows.
const (
	nanosPerEffort = 1_000 // limits and Module.Effort count microseconds

	effortArgument = 500
)

// shape is what decides how hard a function is to compile.
type shape struct {
	linear             uint64 // the instructions' own effort
	locals, operands   int
	reads, assignments int // of variables
	accesses, calls    int
	blocks, loops      int
	runs, edges        int
	merges             int // at most this many values are chosen by the path taken
}

// noteJoin counts the values that may differ between the paths that meet at f.
func (s *shape) noteJoin(f *frame, locals int) {
	s.merges += min(locals, s.assignments-f.assignments)
}

func (s *shape) effort(m *Module) uint64 { return s.linear }

// frameWeight bounds the bytes of native stack that the function needs, at one slot for each value.
// A small function that calls nothing is on top of the stack if at all, and need not be counted.
func (s *shape) frameWeight() uint64 {
	weight := 8 * (s.linear/400 + uint64(s.merges+s.locals+s.runs))
	if weight <= MinFrameWeight && s.calls == 0 {
		return 0
	}
	return max(weight, MinFrameWeight)
}

func signatureEffort(s Signature) uint64 { return 10_000 + 1_000*uint64(len(s.Params)) }

func (m *Module) addEffort(nanos uint64) {
	m.effort += nanos
	moduleEffortLimit.check(m.Effort())
}

// Effort estimates the most that compiling the module takes, in microseconds.
func (m *Module) Effort() uint64 { return m.effort / nanosPerEffort }
