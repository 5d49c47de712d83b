package rewrite

import "fmt"

// PageBytes is the size of a page of Wasm memory.
const PageBytes = 64 << 10

// Limits that the host shares.
const (
	MaxCodeBytes = 6 << 20
	MaxPages     = 512
	// MaxFrames is below the 2,000 frames at which wazero's interpreter gives up.
	MaxFrames = 1920
	// MinFrameWeight is the least that a frame takes from the stack.
	MinFrameWeight = 4 << 10
	MaxStackWeight = MaxFrames * MinFrameWeight
)

// A limit bounds one property of a module. Its name appears in the refusal.
type limit struct {
	name string
	most uint64
}

var (
	codeBytesLimit      = limit{"bytes of code", MaxCodeBytes}
	typesLimit          = limit{"types", 1_000}
	paramsLimit         = limit{"parameters of a function", 100}
	resultsLimit        = limit{"results of a function", 1}
	importsLimit        = limit{"imports", 100}
	functionsLimit      = limit{"functions", 20_000}
	tablesLimit         = limit{"tables", 1}
	tableSizeLimit      = limit{"table entries", 32_768}
	memoriesLimit       = limit{"memories", 1}
	pagesLimit          = limit{"initial memory pages", MaxPages}
	globalsLimit        = limit{"globals", 256}
	exportsLimit        = limit{"exports", 1_000}
	nameBytesLimit      = limit{"bytes in a name", 1_000}
	elementsLimit       = limit{"element segments", 1_000}
	elementEntriesLimit = limit{"entries in element segments", 32_768}
	dataLimit           = limit{"data segments", 100_000}
	functionBytesLimit  = limit{"bytes in a function", 512 << 10}
	localsLimit         = limit{"locals of a function", 1_000}
	nestingLimit        = limit{"nested blocks", 4_096}
	loopNestingLimit    = limit{"nested loops", 100}
	blocksLimit         = limit{"basic blocks of a function", 30_000}
	functionWeightLimit = limit{"compile effort of a function's instructions", 400_000}
	operandsLimit       = limit{"operands on the stack", 1_000}
	functionEffortLimit = limit{"compile effort of a function", 3_500_000}
	moduleEffortLimit   = limit{"compile effort of the module", 4_500_000}
)

func (l limit) check(value uint64) {
	if value > l.most {
		refuse("%s: %d is over the limit of %d", l.name, value, l.most)
	}
}

// LimitsJSON gives those limits that wasmvm has too, under its names.
func LimitsJSON() string {
	return fmt.Sprintf(`{"initial_memory_limit_pages":%d,"table_size_limit_elements":%d,"max_imports":%d,"max_functions":%d,`+
		`"max_function_params":%d,"max_function_results":%d,"max_function_locals":%d}`,
		pagesLimit.most, tableSizeLimit.most, importsLimit.most, functionsLimit.most, paramsLimit.most, resultsLimit.most, localsLimit.most)
}
