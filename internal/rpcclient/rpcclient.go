// Package rpcclient calls a node's JSON-RPC methods over HTTP and websocket. The standard methods work
// against any node that speaks CometBFT's dialect.
package rpcclient

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	callTimeout   = time.Minute
	maxReplyBytes = 512 << 20 // the results of a full block, with room to spare
	maxIdleConns  = 64
	bufferBytes   = 128 << 10 // of a connection, each way; a batch of transactions then takes one system call

	codeInternal = -32603
	codeLimit    = -32005
)

// Params are a method's named parameters.
type Params map[string]any

// Error is a node's refusal of a request.
type Error struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
	Data    string `json:"data"`
}

func (e *Error) Error() string {
	if e.Data != "" {
		return e.Data
	}
	return e.Message
}

// Says reports whether err is a refusal that contains text. CometBFT has no codes for most.
func Says(err error, text string) bool {
	var refusal *Error
	return errors.As(err, &refusal) && strings.Contains(refusal.Error(), text)
}

// Node is the way to one node. It is safe from many goroutines.
type Node struct {
	url  *url.URL
	http *http.Client
}

// New takes an http, https or tcp URL, or a bare host and port. It does not connect.
func New(address string) (*Node, error) {
	text := strings.TrimSpace(address)
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err == nil && u.Scheme == "tcp" {
		u.Scheme = "http"
	}
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, fmt.Errorf("invalid node address %q: write it like http://127.0.0.1:26657", address)
	}
	transport := &http.Transport{
		Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: maxIdleConns, IdleConnTimeout: 30 * time.Second,
		WriteBufferSize: bufferBytes, ReadBufferSize: bufferBytes,
	}
	return &Node{u, &http.Client{Transport: transport, Timeout: callTimeout}}, nil
}

// URL returns the node's address, without any password.
func (n *Node) URL() string { return n.url.Redacted() }

// Close drops idle connections.
func (n *Node) Close() { n.http.CloseIdleConnections() }

type request struct {
	Version string `json:"jsonrpc"`
	ID      int    `json:"id"`
	Method  string `json:"method"`
	Params  Params `json:"params"`
}

func newRequest(method string, params Params) request {
	if params == nil {
		params = Params{}
	}
	return request{"2.0", 1, method, params}
}

// Call runs one method and decodes its result into the value that result points to.
func (n *Node) Call(ctx context.Context, method string, params Params, result any) error {
	body, err := json.Marshal(newRequest(method, params))
	if err != nil {
		return err
	}
	reply, err := n.Post(ctx, body)
	if err != nil {
		return err
	}
	return n.decode(reply, result)
}

// Post sends a request or a batch that is already encoded, and returns the reply's JSON.
func (n *Node) Post(ctx context.Context, body []byte) ([]byte, error) {
	return n.PostInto(ctx, new(bytes.Buffer), body)
}

// PostInto is Post with a buffer for the reply, which it overwrites.
func (n *Node) PostInto(ctx context.Context, buffer *bytes.Buffer, body []byte) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, n.url.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	response, err := n.http.Do(req)
	if err != nil {
		return nil, n.unreachable(err)
	}
	defer response.Body.Close()
	buffer.Reset()
	if _, err := buffer.ReadFrom(io.LimitReader(response.Body, maxReplyBytes)); err != nil {
		return nil, n.unreachable(err)
	}
	reply := buffer.Bytes()
	if isPassing(response.StatusCode) {
		return nil, n.unreachable(errors.New(response.Status))
	}
	if response.StatusCode != http.StatusOK && !json.Valid(reply) {
		return nil, fmt.Errorf("%s answers with HTTP status %d; is it a node's RPC address?", n.URL(), response.StatusCode)
	}
	return reply, nil
}

// ErrUnreachable marks a failure of the connection.
var ErrUnreachable = errors.New("no answer from the node")

// isPassing recognises the statuses with which a proxy reports a busy or absent node.
func isPassing(status int) bool {
	return status == http.StatusTooManyRequests || status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout
}

// IsTransient reports whether the same request may work later: the node was out of reach, or at a limit
// that the request does not break by itself.
func IsTransient(err error) bool {
	var refusal *Error
	return errors.Is(err, ErrUnreachable) || errors.As(err, &refusal) && refusal.Code == codeLimit && Says(err, "try again")
}

// MayHaveWorked reports whether the node may have acted on a request that ended in err.
func MayHaveWorked(err error) bool {
	var refusal *Error
	var network *net.OpError
	if errors.As(err, &refusal) {
		return refusal.Code == codeInternal && !Says(err, Busy)
	}
	return !errors.As(err, &network) || network.Op != "dial"
}

func (n *Node) unreachable(err error) error {
	if wrapped := new(url.Error); errors.As(err, &wrapped) {
		err = wrapped.Err
	}
	return fmt.Errorf("%w at %s: %w", ErrUnreachable, n.URL(), err)
}

func (n *Node) decode(reply []byte, result any) error {
	envelope := struct {
		Version string `json:"jsonrpc"`
		Result  any    `json:"result"`
		Error   *Error `json:"error"`
	}{Result: result}
	err := json.Unmarshal(reply, &envelope)
	switch {
	case envelope.Version == "":
		return fmt.Errorf("%s does not answer in JSON-RPC; is it a node's RPC address?", n.URL())
	case envelope.Error != nil:
		return envelope.Error
	case err != nil:
		return fmt.Errorf("unexpected reply from %s: %w", n.URL(), err)
	}
	return nil
}
