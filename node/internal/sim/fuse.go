package sim

import (
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/dittochain/ditto/node/internal/sim/memnet"
)

// fuse cuts a machine's power at a chosen write. The process runs on until it is stopped, but nothing
// that it sends or writes from then on counts.
type fuse struct {
	*vfs.MemFS
	host  *memnet.Host
	dice  *rand.Rand
	left  atomic.Int64
	blown chan struct{}

	mu    sync.Mutex
	after *vfs.MemFS // the disk as the crash left it
}

func newFuse(disk *vfs.MemFS, host *memnet.Host, seed uint64) *fuse {
	return &fuse{MemFS: disk, host: host, dice: rand.New(rand.NewPCG(seed, 0)), blown: make(chan struct{})}
}

func (f *fuse) blowAt(write int) { f.left.Store(int64(write)) }

func (f *fuse) blow() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.after == nil {
		f.host.Kill()
		f.after = f.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: pick(f.dice, 0, 0, 50, 100), RNG: f.dice})
		close(f.blown)
	}
}

func (f *fuse) awaitOrBlow() {
	select {
	case <-f.blown:
	case <-time.After(time.Second):
		f.blow()
	}
}

func (f *fuse) err() error {
	if f.host.Dead() {
		return errors.New("it lost power")
	}
	return nil
}

func (f *fuse) remains() *vfs.MemFS {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.after != nil {
		return f.after
	}
	return f.MemFS
}

// Lock keeps clear of a crash, with which MemFS's own would deadlock.
func (f *fuse) Lock(name string) (io.Closer, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.MemFS.Lock(name)
}

// String implements errorfs.Injector.
func (f *fuse) String() string { return "fuse" }

// MaybeError implements errorfs.Injector, only to count the writes.
func (f *fuse) MaybeError(op errorfs.Op) error {
	if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && f.left.Add(-1) == 0 {
		f.blow()
	}
	return nil
}
