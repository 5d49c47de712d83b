package memnet

import (
	"bytes"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/wait"
)

const (
	// A writer waits while windowBytes are unread.
	windowBytes = 4 << 20
	// byteTime makes each connection carry 100 MB a second.
	byteTime = 10 * time.Nanosecond
)

// pipe is one direction of a connection.
type pipe struct {
	readable, writable wait.Bell

	mu                          sync.Mutex
	segments                    []segment
	unread                      int
	last                        time.Time // when the latest segment arrives
	readDeadline, writeDeadline time.Time
	readerGone, writerGone      bool
}

type segment struct {
	data    []byte
	arrival time.Time
}

func newPipe() *pipe { return &pipe{readable: wait.NewBell(), writable: wait.NewBell()} }

// change wakes both ends after it.
func (p *pipe) change(do func()) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
	p.readable.Ring()
	p.writable.Ring()
	return nil
}

// await lets go of the lock until the bell rings or the earliest of some times, of which zero means never.
func (p *pipe) await(bell wait.Bell, times ...time.Time) {
	var first time.Time
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	p.mu.Unlock()
	defer p.mu.Lock()
	if first.IsZero() {
		<-bell
		return
	}
	timer := time.NewTimer(time.Until(first))
	defer timer.Stop()
	select {
	case <-bell:
	case <-timer.C:
	}
}

func passed(t time.Time) bool { return !t.IsZero() && !time.Now().Before(t) }

type conn struct {
	local, remote *Host
	in, out       *pipe
}

func (c *conn) Read(b []byte) (int, error) {
	p := c.in
	p.mu.Lock()
	defer p.mu.Unlock()
	for {
		var arrival time.Time
		if len(p.segments) > 0 {
			arrival = p.segments[0].arrival
		}
		switch {
		case p.readerGone:
			return 0, net.ErrClosed
		case passed(p.readDeadline):
			return 0, os.ErrDeadlineExceeded
		case passed(arrival):
			n := copy(b, p.segments[0].data)
			if p.segments[0].data = p.segments[0].data[n:]; len(p.segments[0].data) == 0 {
				p.segments = p.segments[1:]
			}
			p.unread -= n
			p.writable.Ring()
			return n, nil
		case p.writerGone && len(p.segments) == 0:
			return 0, io.EOF
		}
		p.await(p.readable, arrival, p.readDeadline)
	}
}

func (c *conn) Write(b []byte) (int, error) {
	network, p := c.local.network, c.out
	delay := network.cutFor(c.local.name, c.remote.name) + network.delay(c.local.name, c.remote.name)
	p.mu.Lock()
	defer p.mu.Unlock()
	for {
		switch {
		case p.readerGone || p.writerGone:
			return 0, net.ErrClosed
		case passed(p.writeDeadline):
			return 0, os.ErrDeadlineExceeded
		case c.local.Dead():
			return len(b), nil
		case p.unread < windowBytes:
			if arrival := time.Now().Add(delay); arrival.After(p.last) {
				p.last = arrival
			}
			p.last = p.last.Add(time.Duration(len(b)) * byteTime)
			p.segments, p.unread = append(p.segments, segment{bytes.Clone(b), p.last}), p.unread+len(b)
			p.readable.Ring()
			return len(b), nil
		}
		p.await(p.writable, p.writeDeadline)
	}
}

func (c *conn) Close() error {
	_ = c.in.change(func() { c.in.readerGone, c.in.segments = true, nil })
	return c.out.change(func() { c.out.writerGone = true })
}

func (c *conn) LocalAddr() net.Addr  { return address(c.local.name + ":0") }
func (c *conn) RemoteAddr() net.Addr { return address(c.remote.name + ":0") }

func (c *conn) SetDeadline(t time.Time) error {
	_ = c.SetReadDeadline(t)
	return c.SetWriteDeadline(t)
}

func (c *conn) SetReadDeadline(t time.Time) error {
	return c.in.change(func() { c.in.readDeadline = t })
}

func (c *conn) SetWriteDeadline(t time.Time) error {
	return c.out.change(func() { c.out.writeDeadline = t })
}
