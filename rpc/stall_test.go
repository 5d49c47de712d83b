package rpc

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gorilla/websocket"
)

// pipes is a network in memory, without buffers.
type pipes struct {
	conns chan net.Conn
	open  context.Context
	close context.CancelFunc
}

func (p pipes) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }

func (p pipes) Close() error {
	p.close()
	return nil
}

func (p pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.open.Done():
		return nil, net.ErrClosed
	}
}

func (p pipes) dial(string, string) (net.Conn, error) {
	near, far := net.Pipe()
	p.conns <- far
	return near, nil
}

// onFakeClock runs a test of timeouts. Time passes only while all wait, so a busy machine changes nothing.
func onFakeClock(t *testing.T, limits Limits, test func(*testing.T, *fakeNode)) {
	synctest.Test(t, func(t *testing.T) {
		network := pipes{conns: make(chan net.Conn)}
		network.open, network.close = context.WithCancel(context.Background())
		n := startNodeOn(t, Config{Limits: limits}, network)
		n.dialer.NetDial = network.dial
		test(t, n)
	})
}

func TestABurstReachesAReaderWholeWhileAStalledOneIsClosed(t *testing.T) {
	onFakeClock(t, Limits{MaxQueries: 1}, func(t *testing.T, n *fakeNode) {
		reader, stalled := n.dial(), n.dial()
		for _, ws := range []client{reader, stalled} {
			ws.call(1, "subscribe", `["tm.event='Tx'"]`).want(t)
		}
		burst := make([]string, 10_000)
		for i := range burst {
			burst[i] = fmt.Sprint(i)
		}
		n.commit(burst...)
		for _, tx := range burst {
			reader.next().want(t, "events.note/text", "['"+tx+"']")
		}

		var late sync.WaitGroup
		defer late.Wait()
		late.Go(func() {
			time.Sleep(2 * n.server.limits.StallTimeout)
			if messages := stalled.wantClose(websocket.ClosePolicyViolation, "no pong for 30s"); messages > 1 {
				t.Errorf("%d messages were queued for a client that did not read", messages)
			}
			n.commit("next")
		})
		reader.next().want(t, "events.note/text", "['next']")
	})
}

func TestSilentClientIsClosedAndAnAnsweringOneIsNot(t *testing.T) {
	onFakeClock(t, Limits{}, func(t *testing.T, n *fakeNode) {
		answering, silent := n.dial(), n.dial()
		answering.call(1, "ditto_subscribe", "{}").want(t)
		silent.SetPingHandler(func(string) error { return nil })
		go func() {
			silent.wantClose(websocket.ClosePolicyViolation, "no pong for 30s")
			n.commit()
		}()
		answering.next().want(t, "block.height", "1")
	})
}

func TestClientThatNeverReadsAgainIsLetGo(t *testing.T) {
	onFakeClock(t, Limits{MaxQueries: 1}, func(t *testing.T, n *fakeNode) {
		n.commit(strings.Repeat("a", 8<<20))
		n.dial().call(1, "ditto_subscribe", `{"from":1}`).want(t)
		if count := n.server.websockets.used.Load(); count != 1 {
			t.Fatalf("%d websockets are counted", count)
		}
		time.Sleep((farewellTimeouts + 2) * n.server.limits.StallTimeout)
		if held := len(n.server.turns) + int(n.server.extraCalls.used.Load()+n.server.websockets.used.Load()); held != 0 {
			t.Errorf("%d turns, slots or websockets are still held", held)
		}
	})
}

func TestCloseSaysWhyAndWaitsForNobody(t *testing.T) {
	onFakeClock(t, Limits{}, func(t *testing.T, n *fakeNode) {
		n.commit(strings.Repeat("a", 8<<20))
		reading, stalled := n.dial(), n.dial()
		reading.call(1, "ditto_subscribe", "{}").want(t)
		stalled.call(1, "ditto_subscribe", `{"from":1}`).want(t)
		var listening sync.WaitGroup
		defer listening.Wait()
		listening.Go(func() { reading.wantClose(websocket.CloseGoingAway, "the node is stopping") })
		start := time.Now()
		if err := n.server.Close(); err != nil || time.Since(start) > shutdownGrace {
			t.Errorf("closing took %v: %v", time.Since(start), err)
		}
	})
}
