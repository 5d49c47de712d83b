package wasm

// Call is one call of a contract's entry point.
type Call struct {
	Checksum [32]byte
	// Code returns the Wasm, which passed Inspect. It is asked for only when the code is not cached,
	// so it must not charge gas. Its error is returned as a Fatal.
	Code func() ([]byte, error)
	// Entry names the entry point. A migrate that takes two arguments is given the first two of three.
	Entry    string
	Args     [][]byte
	ReadOnly bool // writes trap
	Host     Host
	Gas      *Meter
	Purpose  Purpose
	// ResultBytes, unless it is 0, lowers the limit on the result.
	ResultBytes uint64
}

// Host is the chain as one contract sees it.
//
// The engine charges for the crossing and for the bytes that it copies; the host charges Call.Gas for
// its own work. An error from the host ends the call, and Engine.Call returns it unchanged.
// Slices given to the host lie in the contract's memory: it copies what it keeps.
// Slices that it returns are only read, and only until it is next called.
type Host interface {
	Get(key []byte) (value []byte, found bool, err error)
	Set(key, value []byte) error
	Delete(key []byte) error
	// Scan iterates over [start, end). A nil bound is open, and an empty one is not.
	Scan(start, end []byte, reverse bool) (Iterator, error)

	// The address methods return a refusal for the contract to read, or "" on success.
	ValidateAddress(human string) (refusal string, err error)
	CanonicalAddress(human string) (canonical []byte, refusal string, err error)
	HumanAddress(canonical []byte) (human, refusal string, err error)

	// Query returns the JSON of a SystemResult. It may call the engine again.
	Query(request []byte) ([]byte, error)
	// Debug receives what the contract prints, which may be any bytes.
	Debug(message []byte)
}

// Iterator walks a range of a contract's storage. The engine closes it when the call ends.
type Iterator interface {
	// Next returns the next entry. It is not called again once ok was false.
	Next() (key, value []byte, ok bool, err error)
	Close()
}

// Info describes code that passed Inspect.
type Info struct {
	EntryPoints    []string // those of instantiate, execute, query, migrate, reply and sudo that it exports
	Capabilities   []string // X for each export requires_X, sorted; the caller decides which it accepts
	MigrateVersion *uint64
	CompileGas     uint64 // the price of compiling it, beyond InspectGas
	Cost           Cost   // of loading it, but for initialization
	Initializes    bool   // it runs code as it loads, so only Engine.Measure knows the whole Cost
}
