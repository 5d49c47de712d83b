// Package wasm runs one call of one CosmWasm contract on wazero. It knows nothing of accounts,
// messages or JSON.
//
// A call's result, error and gas depend on the code, the arguments, the host's answers and the gas
// limit alone: not on the processor, the caches, or the calls that went before. The exception is
// Fatal, which is the node's own failure.
package wasm

import (
	"cmp"
	"errors"
	"sync"

	"github.com/dittochain/ditto/vm/internal/wasm/diskcache"
)

// Config sets up an Engine. No field changes a result.
type Config struct {
	CacheDir    string // for compiled code; "" keeps none on disk
	CodeBytes   int    // of memory for compiled contracts; 0 is 2 GiB
	PoolBytes   int    // of memory for idle instances; 0 is 2 GiB
	Interpreter bool   // do not compile to machine code
	NoPool      bool   // build and initialize a new instance for every call
	NoTracking  bool   // reset all of an instance's memory, as on systems other than Linux
}

const (
	diskCacheBytes = 8 << 30
	// maxAhead bounds the uploads that wait to be compiled ahead of need.
	maxAhead = 16
)

var errClosed = errors.New("it is closed")

// Engine runs contracts. It is safe for concurrent use.
type Engine struct {
	config Config
	lanes  [purposes]*lane

	ahead   chan upload
	closing chan struct{}
	close   func()
}

type upload struct {
	checksum [32]byte
	code     []byte
}

// NewEngine starts an engine. A cache directory that cannot be used only makes it slower.
func NewEngine(config Config) (*Engine, error) {
	if config.CodeBytes < 0 || config.PoolBytes < 0 {
		return nil, errors.New("the size of a cache of contracts cannot be negative")
	}
	var disk *diskcache.Cache
	if config.CacheDir != "" {
		disk = diskcache.New(config.CacheDir, diskCacheBytes)
	}
	e := &Engine{
		config:  config,
		lanes:   newLanes(newCache(cmp.Or(config.CodeBytes, defaultCodeBytes), cmp.Or(config.PoolBytes, defaultPoolBytes)), disk),
		ahead:   make(chan upload, maxAhead),
		closing: make(chan struct{}),
	}
	var background sync.WaitGroup
	background.Go(e.compileAhead)
	e.close = sync.OnceFunc(func() {
		close(e.closing)
		background.Wait()
		for _, lane := range e.lanes {
			lane.cache.close()
		}
	})
	return e, nil
}

// Close frees the engine, once the compilation that it has begun ahead of need is over.
// Calls that are running finish.
func (e *Engine) Close() error {
	e.close()
	return nil
}

// SetWarm names the codes to drop from memory last. checksums holds one after another.
func (e *Engine) SetWarm(checksums []byte) {
	warm := make(map[[32]byte]bool, len(checksums)/32)
	for ; len(checksums) >= 32; checksums = checksums[32:] {
		warm[[32]byte(checksums)] = true
	}
	e.lanes[ForBlock].cache.setWarm(warm)
}

// Compile asks for code to be made ready before its first call. It never blocks, and does nothing
// if too much is waiting or the code is invalid. The caller must not change code afterwards.
func (e *Engine) Compile(checksum [32]byte, code []byte) {
	select {
	case e.ahead <- upload{checksum, code}:
	default:
	}
}

func (e *Engine) compileAhead() {
	for {
		select {
		case <-e.closing:
			return
		case next := <-e.ahead:
			_, _ = e.Measure(next.checksum, next.code, ForBlock) // the first call meets any failure again
		}
	}
}

// Call runs an entry point and returns its result, which the caller owns. The error is ErrOutOfGas,
// an *Abort, a *Trap, an error of the host, or a *Fatal; a panic in the host becomes the last.
func (e *Engine) Call(call Call) ([]byte, error) {
	lane := e.lanes[call.Purpose]
	entry, in, err := lane.acquire(call.Checksum, call.Code, e.config)
	if err != nil {
		return nil, &Fatal{err}
	}
	defer func() { lane.cache.release(entry, in) }()
	c := entry.contract
	if err := call.Gas.Charge(c.callGas); err != nil {
		return nil, err
	}
	if c.broken != nil {
		return nil, c.broken
	}
	if in == nil {
		if in, err = c.newInstance(); err != nil {
			return nil, &Fatal{err}
		}
	}
	result, err := in.run(call)
	if _, fatal := errors.AsType[*Fatal](err); fatal || e.config.NoPool {
		in.close()
		in = nil
	} else {
		in.reset()
	}
	return result, err
}

// Measure loads code that passed Inspect, and returns its whole cost. The error is a *Fatal.
func (e *Engine) Measure(checksum [32]byte, code []byte, purpose Purpose) (Cost, error) {
	lane := e.lanes[purpose]
	entry, in, err := lane.acquire(checksum, func() ([]byte, error) { return code, nil }, e.config)
	if err != nil {
		return Cost{}, &Fatal{err}
	}
	defer lane.cache.release(entry, in)
	return entry.contract.cost, nil
}
