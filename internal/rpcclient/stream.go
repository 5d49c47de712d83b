package rpcclient

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/gorilla/websocket"
)

// silenceLimit is how long a connection may carry nothing, not even the node's pings, before it counts as dead.
const silenceLimit = 30 * time.Second

// Stream is one subscription on a websocket of its own.
type Stream struct {
	node    *Node
	conn    *websocket.Conn
	release func() bool
}

// watchedConn fails a read that gets no byte within silenceLimit.
type watchedConn struct{ net.Conn }

func (c watchedConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(silenceLimit)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}

// Subscribe calls a method that keeps replying, until Close or the end of ctx.
func (n *Node) Subscribe(ctx context.Context, method string, params Params) (*Stream, error) {
	conn, err := n.dial(ctx)
	if err != nil {
		return nil, err
	}
	conn.SetReadLimit(maxReplyBytes)
	s := &Stream{n, conn, context.AfterFunc(ctx, func() { conn.Close() })}
	if err := conn.WriteJSON(newRequest(method, params)); err != nil {
		s.Close()
		return nil, n.unreachable(err)
	}
	return s, nil
}

func (n *Node) dial(ctx context.Context) (*websocket.Conn, error) {
	address := n.url.JoinPath("websocket")
	address.Scheme, address.User = "ws"+address.Scheme[len("http"):], nil
	handshake := http.Request{Header: http.Header{}}
	if user := n.url.User; user != nil {
		password, _ := user.Password()
		handshake.SetBasicAuth(user.Username(), password)
	}
	dialer := websocket.Dialer{
		Proxy: http.ProxyFromEnvironment, HandshakeTimeout: silenceLimit,
		NetDialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			return watchedConn{conn}, err
		},
	}
	conn, response, err := dialer.DialContext(ctx, address.String(), handshake.Header)
	if response != nil {
		defer response.Body.Close()
	}
	switch {
	case errors.Is(err, websocket.ErrBadHandshake) && !isPassing(response.StatusCode):
		return nil, fmt.Errorf("%s refuses a websocket, with HTTP status %d", address, response.StatusCode)
	case err != nil:
		return nil, n.unreachable(err)
	}
	return conn, nil
}

// Next decodes the next reply into the value that result points to.
func (s *Stream) Next(result any) error {
	_, reply, err := s.conn.ReadMessage()
	if err != nil {
		return s.node.unreachable(err)
	}
	return s.node.decode(reply, result)
}

// Close ends the subscription.
func (s *Stream) Close() {
	s.release()
	s.conn.Close()
}
