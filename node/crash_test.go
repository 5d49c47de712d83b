package node

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/rpc"
)

// witness sees every signature that leaves one validator, across its restarts, and fails the test
// on two that contradict each other.
type witness struct {
	t *testing.T

	mu     sync.Mutex
	unsent map[threshold.Signature][]byte
	said   map[string]chain.Hash // by the question that it answers
}

func newWitness(t *testing.T) *witness {
	return &witness{t: t, unsent: map[threshold.Signature][]byte{}, said: map[string]chain.Hash{}}
}

type watchedSigner struct {
	consensus.Signer
	*witness
}

func (s watchedSigner) Sign(statement []byte) threshold.Signature {
	signature := s.Signer.Sign(statement)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unsent[signature] = bytes.Clone(statement)
	return signature
}

// watch observes a node. Whatever pass refuses never leaves it.
func (w *witness) watch(pass func(p2p.Lane, []byte) bool) func(*Options) {
	return func(o *Options) {
		o.adjust = func(cfg *consensus.Config) {
			if quickIdle(cfg); cfg.Share != nil {
				cfg.Share = watchedSigner{cfg.Share, w}
			}
		}
		tapped(func(_ int, lane p2p.Lane, message []byte) bool {
			if pass != nil && !pass(lane, message) {
				return false
			}
			w.sent(lane, message)
			return true
		})(o)
	}
}

func (w *witness) sent(lane p2p.Lane, message []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.BatchPush {
		b := fixture.Must(batch.Parse(message[1:]))
		w.says(fmt.Sprint("batch ", b.Number), b.Hash)
	}
	for at := 0; lane == p2p.Consensus && at+len(threshold.Signature{}) <= len(message); at++ {
		if statement, found := w.unsent[threshold.Signature(message[at:])]; found {
			w.signed(statement)
		}
	}
}

func (w *witness) signed(statement []byte) {
	r := codec.NewReader(statement)
	tag, _, _, view, round, _ := r.Text(99), r.Text(99), r.Uint(), r.Uint(), r.Uint(), r.Uint()
	var hash chain.Hash
	r.Fill(hash[:])
	wave, sender := r.Uint(), r.Uint()
	if err := r.Done(); err != nil {
		w.t.Error(err)
	}
	switch tag {
	case "ditto/yes/1", "ditto/unlock/1":
		w.says(fmt.Sprint("the vote of view ", view, " wave ", wave), hash)
	default:
		w.says(fmt.Sprint(tag, " view ", view, " round ", round, " wave ", wave, " sender ", sender), hash)
	}
}

func (w *witness) says(question string, answer chain.Hash) {
	if before, asked := w.said[question]; asked && before != answer {
		w.t.Errorf("signed twice: %s", question)
	}
	w.said[question] = answer
}

// crasher copies a disk at its nth write, as a power cut just then would leave it.
type crasher struct {
	*vfs.MemFS
	locking sync.Mutex
	left    atomic.Int64
	crashed atomic.Bool
	remains chan *vfs.MemFS
}

// Lock keeps clear of a crash, with which MemFS's own would deadlock.
func (c *crasher) Lock(name string) (io.Closer, error) {
	c.locking.Lock()
	defer c.locking.Unlock()
	return c.MemFS.Lock(name)
}

func (c *crasher) String() string { return "crasher" }

func (c *crasher) MaybeError(op errorfs.Op) error {
	if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && c.left.Add(-1) == 0 {
		c.locking.Lock()
		defer c.locking.Unlock()
		c.crashed.Store(true)
		random := rand.New(rand.NewPCG(rand.Uint64(), 0))
		c.remains <- c.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: []int{0, 0, 50, 100}[random.IntN(4)], RNG: random})
	}
	return nil
}

// Validator 3 is down, so the chain waits at each crash of validator 0, and 0 comes back into the
// very round or wave that it left. Each life ends at another write, counted from its start or from
// when it runs.
func TestCrashAtEachWrite(t *testing.T) {
	c, signatures := newCluster(t), newWitness(t)
	var attack atomic.Bool
	attacker := func(lane p2p.Lane, message []byte) bool { return !attack.Load() || !isProposal(lane, message) }
	for _, i := range []int{1, 2} {
		c.start(i, tapped(func(_ int, lane p2p.Lane, message []byte) bool { return attacker(lane, message) }))
	}
	// In random order: a run of crashes during start-up leaves ever more to tidy, and no later write would be reached.
	const fromStart, fromRunning = 400, 250
	writes, lives, atStart := rand.Perm(fromStart+fromRunning), 0, 0
	var acknowledged []chain.Hash
	covered := func() bool {
		status := c.replica(1).driver.Status()
		return len(acknowledged) > 0 && status.Fallbacks > 0 && status.Fallbacks < status.Height
	}
	for _, write := range writes {
		if !*full && lives >= 20 && covered() {
			break
		}
		attack.Store(lives%2 == 0)
		lives++
		crash := &crasher{MemFS: c.disks[0], remains: make(chan *vfs.MemFS, 1)}
		if write < fromStart {
			crash.left.Store(int64(write) + 1)
		}
		c.start(0, func(o *Options) { o.fs = errorfs.Wrap(crash, crash) },
			signatures.watch(func(lane p2p.Lane, message []byte) bool { return !crash.crashed.Load() && attacker(lane, message) }))
		if c.replica(0); write >= fromStart {
			crash.left.Store(int64(write-fromStart) + 1)
		} else if crash.crashed.Load() {
			atStart++
		}
		for backend := c.backend(0); !crash.crashed.Load(); _ = wait.Sleep(t.Context(), 40*time.Millisecond) {
			raw := fixture.Send(1, uint64(len(acknowledged)))
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if err := backend.Submit(ctx, raw)(); (err == nil || errors.Is(err, rpc.ErrDuplicate)) && !crash.crashed.Load() {
				acknowledged = append(acknowledged, sha256.Sum256(raw))
			}
			cancel()
		}
		c.stop(0)
		c.disks[0] = <-crash.remains
	}

	attack.Store(false)
	c.start(0, signatures.watch(nil))
	for _, hash := range acknowledged {
		testwait.Until(t, "transaction "+hash.String(), func() bool { return fixture.Must(c.replica(1).index.Has(hash)) })
	}
	c.awaitBlocks(0, 3)
	status := c.replica(0).driver.Status()
	if !c.replica(0).role.signs() || !covered() {
		t.Fatalf("%d transactions, %+v", len(acknowledged), status)
	}
	c.stop(0)
	t.Logf("%d crashes (%d at start-up), %d acknowledged transactions, %d signatures, %d blocks of which %d by the fallback",
		lives, atStart, len(acknowledged), len(signatures.said), status.Height, status.Fallbacks)
}
