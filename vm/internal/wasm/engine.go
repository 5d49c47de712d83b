// Package wasm runs one call of one CosmWasm contract on wazero. It knows nothing of accounts,
// messages or JSON.
//
// A call's result, error and gas depend on the code, the arguments, the host's answers and the gas
// limit alone: not on the processor, the caches, or the calls that went before. The exception is
// Fatal, which is the node's own failure.
package wasm

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"sync"

	"github.com/dittochain/ditto/vm/internal/wasm/diskcache"
)

// Config sets up an Engine. No field changes a result.
type Config struct {
	CacheDir    string // for compiled code; "" keeps none on disk
	CodeBytes   int    // of memory for compiled contracts; 0 is 1 GiB
	PoolBytes   int    // of memory for idle instances; 0 is 512 MiB
	Interpreter bool   // do not compile to machine code
	NoPool      bool   // build and initialize a new instance for every call
	NoTracking  bool   // reset all of an instance's memory, as on systems other than Linux
}

const (
	diskCacheBytes = 8 << 30
	// maxLoads bounds the contracts that are compiled at once, and so the compiler's memory.
	maxLoads = 2
	// maxAhead bounds the uploads that wait to be compiled ahead of need.
	maxAhead = 16
)

var errClosed = errors.New("it is closed")

// Engine runs contracts. It is safe for concurrent use.
type Engine struct {
	config Config
	disk   *diskcache.Cache // nil if there is none
	cache  *cache
	loads  chan struct{}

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
	e := &Engine{
		config:  config,
		cache:   newCache(cmp.Or(config.CodeBytes, 1<<30), cmp.Or(config.PoolBytes, 512<<20)),
		loads:   make(chan struct{}, maxLoads),
		ahead:   make(chan upload, maxAhead),
		closing: make(chan struct{}),
	}
	if config.CacheDir != "" {
		e.disk = diskcache.New(config.CacheDir, diskCacheBytes)
	}
	var background sync.WaitGroup
	background.Go(e.compileAhead)
	e.close = sync.OnceFunc(func() {
		close(e.closing)
		background.Wait()
		e.cache.close()
	})
	return e, nil
}

// Close frees the engine, once the compilation that it has begun ahead of need is over.
// Calls that are running finish.
func (e *Engine) Close() error {
	e.close()
	return nil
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
			if entry, _, err := e.acquire(next.checksum, func() ([]byte, error) { return next.code, nil }); err == nil {
				e.cache.release(entry, nil)
			}
		}
	}
}

// Call runs an entry point and returns its result, which the caller owns. The error is ErrOutOfGas,
// an *Abort, a *Trap, an error of the host, or a *Fatal; a panic in the host becomes the last.
func (e *Engine) Call(call Call) ([]byte, error) {
	entry, in, err := e.acquire(call.Checksum, call.Code)
	if err != nil {
		return nil, &Fatal{err}
	}
	defer func() { e.cache.release(entry, in) }()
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

// acquire returns the loaded entry for a checksum, and an idle instance if it has one.
func (e *Engine) acquire(checksum [32]byte, source func() ([]byte, error)) (*entry, *instance, error) {
	entry, in := e.cache.find(checksum)
	if entry == nil {
		// The code is fetched first, so that callers who wait for the load share no failure of this one's.
		code, err := source()
		if err != nil {
			return nil, nil, err
		}
		if sha256.Sum256(code) != checksum {
			return nil, nil, errors.New("the stored code does not match its checksum")
		}
		if entry, err = e.cache.add(checksum, func() (*contract, error) { return e.load(code) }); err != nil {
			return nil, nil, err
		}
	}
	if <-entry.loaded; entry.err != nil {
		e.cache.release(entry, nil)
		return nil, nil, entry.err
	}
	return entry, in, nil
}

func (e *Engine) load(code []byte) (*contract, error) {
	e.loads <- struct{}{}
	defer func() { <-e.loads }()
	return loadContract(code, e.config, e.disk)
}
