package p2p

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/dittochain/ditto/internal/wait"
)

const (
	// An empty frame is a heartbeat. A link that moves no byte for idleTimeout is dead.
	heartbeatInterval = 3 * time.Second
	idleTimeout       = 15 * time.Second

	maxQueuedBytes = 32 << 20 // for each link
	frameCost      = 4 << 10  // what a frame counts for beyond its bytes, in queues and in limits
	bufferBytes    = 64 << 10
)

// What a peer may send on one lane, in bytes per second. Beyond it we stop reading for a while.
const (
	validatorLimit rate.Limit = 256 << 20
	followerLimit  rate.Limit = 4 << 20
)

// link is one connection. A frame on it is a 32-bit length and that many bytes.
type link struct {
	conn           net.Conn
	lane           Lane
	outbound       bool
	sent, received atomic.Uint64
	wake           wait.Bell
	closed         chan struct{}
	close          func()

	mu          sync.Mutex
	queue       [][]byte
	queuedBytes int
}

func newLink(raw, conn net.Conn, lane Lane) *link {
	l := &link{conn: conn, lane: lane, wake: wait.NewBell(), closed: make(chan struct{})}
	l.close = sync.OnceFunc(func() {
		close(l.closed)
		raw.Close()
	})
	return l
}

// enqueue closes a link whose peer does not keep up. Unlike a silent loss, the new connection makes
// both sides repeat what matters.
func (l *link) enqueue(message []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.queuedBytes += len(message) + frameCost; l.queuedBytes > maxQueuedBytes {
		l.close()
		return
	}
	l.queue = append(l.queue, message)
	l.wake.Ring()
}

func (l *link) dequeue() [][]byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	messages := l.queue
	l.queue, l.queuedBytes = nil, 0
	return messages
}

func (l *link) writeLoop() {
	defer l.close()
	heartbeat := time.NewTicker(heartbeatInterval)
	defer heartbeat.Stop()
	w := bufio.NewWriterSize(l, bufferBytes)
	for {
		var messages [][]byte
		select {
		case <-l.closed:
			return
		case <-heartbeat.C:
			messages = [][]byte{nil}
		case <-l.wake:
			messages = l.dequeue()
		}
		for _, message := range messages {
			// A bufio.Writer keeps its first error for Flush.
			_, _ = w.Write(binary.BigEndian.AppendUint32(w.AvailableBuffer(), uint32(len(message))))
			_, _ = w.Write(message)
		}
		if w.Flush() != nil {
			return
		}
	}
}

// readLoop delivers messages until the link ends. It returns an error only if the peer misbehaved.
func (l *link) readLoop(ctx context.Context, maxBytes int, limit rate.Limit, deliver func([]byte) error) error {
	r := bufio.NewReaderSize(l, bufferBytes)
	limiter := rate.NewLimiter(limit, maxBytes+frameCost)
	var header [4]byte
	read := func(b []byte) bool {
		_, err := io.ReadFull(r, b)
		return err == nil
	}
	for read(header[:]) {
		size := int64(binary.BigEndian.Uint32(header[:]))
		if size > int64(maxBytes) {
			return fmt.Errorf("a message of %d bytes is above the limit of %d", size, maxBytes)
		}
		if wait.Sleep(ctx, limiter.ReserveN(time.Now(), int(size)+frameCost).Delay()) != nil {
			break
		}
		if message := make([]byte, size); size > 0 && read(message) {
			if err := deliver(message); err != nil {
				return err
			}
		}
	}
	return nil //nolint:nilerr // the end of ctx is no fault of the peer
}

// Read and Write renew the deadline as bytes move, so a slow link lives and a silent one dies.
func (l *link) Read(b []byte) (int, error) {
	if err := l.conn.SetReadDeadline(time.Now().Add(idleTimeout)); err != nil {
		return 0, err
	}
	n, err := l.conn.Read(b)
	l.received.Add(uint64(n))
	if err != nil {
		l.close()
	}
	return n, err
}

func (l *link) Write(b []byte) (int, error) {
	for written := 0; written < len(b); {
		if err := l.conn.SetWriteDeadline(time.Now().Add(idleTimeout)); err != nil {
			return written, err
		}
		n, err := l.conn.Write(b[written:min(len(b), written+bufferBytes)])
		written += n
		l.sent.Add(uint64(n))
		if err != nil {
			return written, err
		}
	}
	return len(b), nil
}
