package statesync

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/vm"
)

const (
	// A height that was offered or served is kept from pruning for pinIdle after its last use, so that
	// the peer can catch up from it, and for pinLife at most.
	pinIdle = 30 * time.Second
	pinLife = time.Hour
	// An open snapshot may give way to another once it has been unused for snapshotIdle.
	snapshotIdle = 5 * time.Second
	// Followers may have this many snapshots open between them. Each validator may have one.
	followerSnapshots = 2
	openTimeout       = 30 * time.Second
)

// ServerConfig is what a Server works with.
type ServerConfig struct {
	Network    p2p.Sender
	Validators int
	VM         *vm.VM
	Latest     func() *certify.Certified
	Earliest   func() uint64 // the lowest block that this node can serve
	// Hidden reports whether a peer could not even tell that the state is beyond its rules. It may be nil.
	Hidden func(peer int) bool
}

// Server offers and serves snapshots. It is safe for concurrent use.
type Server struct {
	cfg ServerConfig

	serving sync.Mutex // one chunk at a time bounds the cost to this node
	mu      sync.Mutex
	pins    map[uint64]*pin
	// No pin holds a height below horizon, which was the latest at least pinLife ago. Otherwise a peer
	// could pin one old height after another, and nothing would ever be pruned.
	horizon, nextHorizon uint64
	horizonMoved         time.Time
}

type pin struct {
	first, last time.Time
	snapshot    *vm.Snapshot // under serving
	opener      int          // the peer that it was opened for
}

// NewServer returns a Server.
func NewServer(cfg ServerConfig) *Server { return &Server{cfg: cfg, pins: map[uint64]*pin{}} }

// Receive answers a request and returns the bytes sent. An error means that the peer misbehaved.
func (s *Server) Receive(ctx context.Context, peer int, body []byte) (int, error) {
	r := codec.NewReader(body)
	id, what := r.Uint(), r.Byte()
	var height uint64
	var from chain.Hash
	if what == askChunk {
		height = r.Uint()
		r.Fill(from[:])
	}
	if r.Done() != nil || what > askChunk {
		return 0, errors.New("a malformed snapshot request")
	}
	// An empty reply means "not here".
	var reply []byte
	switch latest := s.cfg.Latest(); {
	case s.cfg.Hidden != nil && s.cfg.Hidden(peer):
	case what == askChunk:
		reply = s.chunk(ctx, peer, height, from)
	case latest != nil:
		s.pin(latest.Height)
		reply = latest.Append(codec.AppendUint(nil, s.cfg.Earliest()))
	}
	s.cfg.Network.Send(peer, p2p.Bulk, p2p.SnapshotReply.OfCall(id, reply))
	return len(reply), nil
}

func (s *Server) pin(height uint64) *pin {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pins[height] == nil {
		s.pins[height] = &pin{first: time.Now()}
	}
	s.pins[height].last = time.Now()
	return s.pins[height]
}

func (s *Server) chunk(ctx context.Context, peer int, height uint64, from chain.Hash) []byte {
	s.serving.Lock()
	defer s.serving.Unlock()
	snapshot := s.sweep(height, snapshotIdle)
	if snapshot == nil {
		if height == 0 || !s.makeRoom(peer) {
			return nil
		}
		ctx, cancel := context.WithTimeout(ctx, openTimeout)
		defer cancel()
		var err error
		if snapshot, err = s.cfg.VM.Snapshot(ctx, height); err != nil {
			return nil
		}
		opened := s.pin(height)
		opened.snapshot, opened.opener = snapshot, peer
	}
	s.pin(height)
	chunk, _, _, err := snapshot.Chunk(from)
	if err != nil {
		return nil
	}
	return chunk
}

// makeRoom reports whether peer may open a snapshot. A validator gives up its last one for it, so no
// peer can use up another validator's room. The caller holds serving.
func (s *Server) makeRoom(peer int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	followers := 0
	for _, p := range s.pins {
		switch {
		case p.snapshot == nil:
		case p.opener >= s.cfg.Validators:
			followers++
		case p.opener == peer:
			p.snapshot.Close()
			p.snapshot = nil
		}
	}
	return peer < s.cfg.Validators || followers < followerSnapshots
}

// sweep closes the other snapshots that have been unused for idle, and forgets old pins. It returns
// the snapshot at height, if that is open. The caller holds serving.
func (s *Server) sweep(height uint64, idle time.Duration) (snapshot *vm.Snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for h, p := range s.pins {
		unused := time.Since(p.last)
		if p.snapshot != nil && ((h != height && unused >= idle) || time.Since(p.first) > pinLife) {
			p.snapshot.Close()
			p.snapshot = nil
		}
		if p.snapshot == nil && unused > pinIdle {
			delete(s.pins, h)
		}
		if h == height {
			snapshot = p.snapshot
		}
	}
	return snapshot
}

// Floor lets go of what is no longer used, and returns the lowest height that must not be pruned.
// Call it every few seconds.
func (s *Server) Floor() uint64 {
	// A request may hold the lock for long, and then sweeps by itself.
	if s.serving.TryLock() {
		s.sweep(0, pinIdle)
		s.serving.Unlock()
	}
	var floor uint64
	if latest := s.cfg.Latest(); latest != nil {
		floor = latest.Height
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.horizonMoved) >= pinLife {
		s.horizon, s.nextHorizon, s.horizonMoved = s.nextHorizon, floor, time.Now()
	}
	for height, p := range s.pins {
		if time.Since(p.first) < pinLife && height >= s.horizon {
			floor = min(floor, height)
		}
	}
	return floor
}

// Close closes the open snapshots.
func (s *Server) Close() {
	s.serving.Lock()
	defer s.serving.Unlock()
	s.sweep(0, 0)
}
