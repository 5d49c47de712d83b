package rpc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

const (
	pingsPerTimeout = 3
	// farewellTimeouts is how long a stalled client has to catch up and read why it was closed.
	farewellTimeouts = 2
	maxReasonBytes   = 123 // what a close frame holds
)

var errStopping = errors.New("the node is stopping")

// socket is one websocket. One goroutine reads it, one pings it, and each subscription and each request
// in flight has its own.
type socket struct {
	server *Server
	conn   *websocket.Conn
	ctx    context.Context // ends when nothing more is to be sent
	cancel context.CancelCauseFunc

	writing  sync.Mutex // held for a whole message
	lastPong atomic.Pointer[time.Time]
	pinging  atomic.Bool
	inFlight quota
	tasks    sync.WaitGroup

	mu            sync.Mutex
	subscriptions map[string]*subscription
}

func (s *Server) serveWebsocket(w http.ResponseWriter, r *http.Request) {
	upgrader := websocket.Upgrader{
		CheckOrigin: s.allowsWebsocket, WriteBufferSize: 8 << 10, HandshakeTimeout: s.limits.StallTimeout,
		Error: func(w http.ResponseWriter, _ *http.Request, status int, reason error) {
			if status == http.StatusForbidden {
				reason = errors.New("this page's origin is not among the node's CORS origins")
			}
			http.Error(w, reason.Error(), status)
		},
	}
	admitted := s.websockets.take(1)
	if admitted {
		defer s.websockets.give(1)
	}
	conn, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return
	}
	defer conn.Close()
	if !admitted {
		turnAway(conn, jsonrpc.Errorf(jsonrpc.CodeLimit, "the node is at its limit of %d websockets: try again shortly", s.limits.MaxWebsockets))
		return
	}
	ws := &socket{server: s, conn: conn, inFlight: quota{limit: s.limits.MaxBatch}, subscriptions: map[string]*subscription{}}
	ws.ctx, ws.cancel = context.WithCancelCause(context.Background())
	ws.serve(r.Context())
}

// turnAway gives the reason in a close frame, because a browser shows no failed handshake to its page.
func turnAway(conn *websocket.Conn, reason error) {
	_ = conn.WriteControl(websocket.CloseMessage, closeFrame(websocket.CloseTryAgainLater, reason), time.Now().Add(shutdownGrace))
}

func closeFrame(code int, reason error) []byte {
	text := reason.Error()
	return websocket.FormatCloseMessage(code, strings.ToValidUTF8(text[:min(len(text), maxReasonBytes)], ""))
}

func (ws *socket) serve(server context.Context) {
	ws.lastPong.Store(new(time.Now()))
	ws.conn.SetPongHandler(func(string) error {
		ws.lastPong.Store(new(time.Now()))
		return nil
	})
	ws.conn.SetPingHandler(ws.pong)
	read, finishRead := context.WithCancel(context.Background())
	ws.tasks.Go(func() { ws.watch(server, read) })
	ws.cancel(ws.read())
	finishRead()
	ws.conn.Close()
	ws.tasks.Wait()
}

// watch pings the client until the connection has to end, and then ends it with a reason.
func (ws *socket) watch(server, read context.Context) {
	defer ws.conn.Close()
	defer context.AfterFunc(server, func() {
		ws.cancel(errStopping)
		time.AfterFunc(shutdownGrace, func() { ws.conn.Close() })
	})()
	timeout := ws.server.limits.StallTimeout
	ticker := time.NewTicker(timeout / pingsPerTimeout)
	defer ticker.Stop()
	code := websocket.CloseInternalServerErr
	for ws.ctx.Err() == nil {
		select {
		case <-ws.ctx.Done():
		case <-ticker.C:
			if time.Since(*ws.lastPong.Load()) > timeout {
				code = websocket.ClosePolicyViolation
				ws.cancel(fmt.Errorf("no pong for %v: the client reads too slowly or has gone", timeout))
			} else if !ws.pinging.Swap(true) { // behind a full buffer a ping waits, and must not hold up this loop
				ws.tasks.Go(ws.ping)
			}
		}
	}
	if server.Err() != nil {
		code = websocket.CloseGoingAway
	}
	// Reading goes on meanwhile: closing with unread input would reset the connection and lose the reason.
	farewell, cancel := context.WithTimeout(read, farewellTimeouts*timeout)
	defer cancel()
	deadline, _ := farewell.Deadline()
	if ws.conn.WriteControl(websocket.CloseMessage, closeFrame(code, context.Cause(ws.ctx)), deadline) == nil {
		<-farewell.Done()
	}
}

// ping has no deadline, since one that passed would break the connection before the reason is sent.
func (ws *socket) ping() {
	_ = ws.conn.WriteControl(websocket.PingMessage, nil, time.Time{})
	ws.pinging.Store(false)
}

// pong replaces the library's, whose deadline of one second would break a connection with a full buffer.
func (ws *socket) pong(data string) error {
	_ = ws.conn.WriteControl(websocket.PongMessage, []byte(data), time.Now().Add(ws.writeTimeout()))
	return nil
}

// writeTimeout is a last resort, for a client that sends pongs and reads nothing. The pings notice any
// other stall sooner.
func (ws *socket) writeTimeout() time.Duration {
	return (farewellTimeouts + 2) * ws.server.limits.StallTimeout
}

func (ws *socket) read() error {
	for {
		_, r, err := ws.conn.NextReader()
		if err != nil {
			return err
		}
		if ws.ctx.Err() == nil {
			ws.receive(r)
		}
	}
}

func (ws *socket) receive(r io.Reader) {
	s := ws.server
	memory := claim{budget: &s.memory}
	request := ws.parse(&memory, r)
	c := s.newCall(ws.ctx, request, ws)
	if err := ws.takeSlot(); err != nil {
		c.err = err
		memory.release()
		ws.reply(c)
		return
	}
	if c.method.mode == subscribing {
		s.run(c)
	}
	ws.tasks.Go(func() {
		if c.method.mode != subscribing {
			s.run(c)
		}
		ws.reply(c)
		memory.release()
		ws.inFlight.give(1)
		s.extraCalls.give(1)
		if follow := c.follow; follow != nil {
			follow()
		}
	})
}

func (ws *socket) parse(memory *claim, r io.Reader) jsonrpc.Request {
	message, err := memory.read(r, 0, ws.server.limits.MaxBodyBytes)
	if err != nil {
		return jsonrpc.Request{Err: err}
	}
	requests, batch := jsonrpc.Parse(message, ws.server.limits.MaxBatch)
	if batch {
		return jsonrpc.Request{Err: jsonrpc.Errorf(jsonrpc.CodeInvalidRequest, "a websocket takes one request in each message: POST a batch")}
	}
	return requests[0]
}

func (ws *socket) takeSlot() error {
	if !ws.inFlight.take(1) {
		return jsonrpc.Errorf(jsonrpc.CodeLimit, "this websocket is at its limit of %d requests in flight", ws.inFlight.limit)
	}
	if !ws.server.extraCalls.take(1) {
		ws.inFlight.give(1)
		return errTooManyCalls
	}
	return nil
}

func (ws *socket) reply(c *call) {
	defer c.memory.release()
	ws.send(ws.ctx, &turn{slots: ws.server.turns}, c.reply)
}

// send writes one message, unless ctx has ended, and gives the turn back. A failure ends the connection.
func (ws *socket) send(ctx context.Context, turn *turn, write func(*jsontext.Writer)) {
	defer ws.server.contain(ws.cancel)
	paced := turn.held
	turn.give()
	ws.writing.Lock()
	defer ws.writing.Unlock()
	if ctx.Err() != nil {
		return
	}
	message, err := ws.conn.NextWriter(websocket.TextMessage)
	if err == nil {
		if paced {
			turn.take()
		}
		defer turn.give()
		err = jsontext.Send(pacedSink{turn, func(piece []byte, last bool) error {
			_ = ws.conn.SetWriteDeadline(time.Now().Add(ws.writeTimeout())) // only notes the time
			if _, err := message.Write(piece); err != nil || !last {
				return err
			}
			return message.Close()
		}}, write)
	}
	if err != nil {
		ws.cancel(err)
	}
}
