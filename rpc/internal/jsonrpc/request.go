// Package jsonrpc reads JSON-RPC 2.0 requests, also in CometBFT's URL form, and streams replies.
package jsonrpc

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/internal/format/jsontext"
)

const maxIDBytes = 256

// The codes of errors.
const (
	CodeParse          = -32700
	CodeInvalidRequest = -32600
	CodeNoMethod       = -32601
	CodeInvalidParams  = -32602
	CodeInternal       = -32603 // CometBFT's code for whatever a method refuses
	CodeLimit          = -32005
)

var codeNames = map[int]string{
	CodeParse: "Parse error", CodeInvalidRequest: "Invalid request", CodeNoMethod: "Method not found",
	CodeInvalidParams: "Invalid params", CodeInternal: "Internal error", CodeLimit: "Limit exceeded",
}

// Error is a refusal with a code. Any other error is sent with CodeInternal.
type Error struct {
	Code int
	Text string
}

func (e *Error) Error() string { return e.Text }

// Errorf returns an *Error.
func Errorf(code int, format string, args ...any) error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

// Request is one call. It keeps the message that it came in.
type Request struct {
	ID     []byte // JSON; empty for null
	Method string
	Err    error // set if the call is malformed

	params []byte // a JSON object or array, or empty
	query  string // of a URL
}

// FromURL returns the call that a GET stands for.
func FromURL(method, rawQuery string) Request {
	return Request{ID: []byte("-1"), Method: method, query: rawQuery}
}

// Parse reads one request or a batch. A fault of the whole message comes back as one malformed request.
func Parse(message []byte, maxBatch int) (requests []Request, batch bool) {
	message, err := jsontext.Checked(message)
	if err != nil {
		return []Request{{Err: malformed("the request", err)}}, false
	}
	if message[0] != '[' {
		return []Request{parseRequest(message)}, false
	}
	for _, element := range jsontext.Members(message) {
		if len(requests) == maxBatch {
			return []Request{{Err: Errorf(CodeLimit, "the batch has more than the limit of %d requests", maxBatch)}}, false
		}
		if requests == nil { // the others are likely to be of the first's size
			requests = make([]Request, 0, min(len(message)/len(element)+1, maxBatch))
		}
		requests = append(requests, parseRequest(element))
	}
	if len(requests) == 0 {
		return []Request{{Err: Errorf(CodeInvalidRequest, "the batch is empty")}}, false
	}
	return requests, true
}

// malformed gives a code to what package jsontext found wrong with something.
func malformed(what string, err error) error {
	if errors.Is(err, jsontext.ErrTooDeep) {
		return Errorf(CodeLimit, "%s %v", what, err)
	} else if err != nil {
		return Errorf(CodeParse, "%s %v", what, err)
	}
	return nil
}

func parseRequest(object []byte) (r Request) {
	fail := func(text string) { r.Err = &Error{CodeInvalidRequest, text} }
	if object[0] != '{' {
		fail(`a request is an object such as {"jsonrpc":"2.0","id":1,"method":"status"}`)
		return r
	}
	for name, value := range jsontext.Members(object) {
		switch string(name) {
		case "id":
			if len(value) > maxIDBytes || bytes.ContainsAny(value[:1], "{[tf") {
				fail(fmt.Sprintf("id must be a number or a string of at most %d bytes", maxIDBytes))
			} else {
				r.ID = value
			}
		case "method":
			if value[0] == '"' {
				r.Method = string(jsontext.Unquote(value))
			}
		case "params":
			if value[0] == '{' || value[0] == '[' {
				r.params = value
			} else if string(value) != "null" {
				fail("params must be an object or an array")
			}
		}
	}
	if r.Method == "" {
		fail("the request names no method")
	}
	return r
}
