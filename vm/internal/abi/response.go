package abi

import (
	"errors"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
)

const maxPayloadBytes = 128 << 10

// Response is what instantiate, execute, migrate and reply answer with.
type Response struct {
	Messages   []SubMsg
	Attributes []chain.Attribute
	Events     []chain.Event
	Data       []byte // nil if absent, which differs from empty
}

// SubMsg is a message that a contract sends.
type SubMsg struct {
	ID                           uint64
	Payload                      []byte
	GasLimit                     *uint64
	ReplyOnSuccess, ReplyOnError bool
	Msg                          Request
}

// Request is a CosmosMsg or a QueryRequest. Both are enums of enums, and fields of one name mean the
// same in all of them.
type Request struct {
	Module  string // such as "bank"
	Variant string // such as "send"; empty for "any", "stargate", "grpc" and "custom"

	Address      string // of the recipient, the contract or the account in question
	Admin, Label string
	Denom        string
	TypeURL      string
	Order        string
	CodeID       uint64
	Limit        uint64
	Data         []byte // the message, the value or the key
	Salt         []byte
	Start, End   []byte
	Coins        []Coin
	Custom       []byte // in JSON, which ParseCustom alone judges

	pagination []byte // in JSON, which Page alone judges
	grpc       []byte // likewise for GRPC
}

// Name returns a name such as "staking.delegate".
func (q *Request) Name() string { return strings.TrimSuffix(q.Module+"."+q.Variant, ".") }

// Page says which part of a list a query asks for.
type Page struct {
	Key     []byte
	Limit   uint64
	Reverse bool
}

// Page reads the query's pagination, if it has any.
func (q *Request) Page() (page Page, err error) {
	if q.pagination == nil {
		return page, nil
	}
	r := newReader(q.pagination)
	for key := range r.members() {
		switch string(key) {
		case "key":
			page.Key = r.binary()
		case "limit":
			page.Limit = r.uint()
		case "reverse":
			if first := r.peek(); first != 't' && first != 'f' {
				r.fail("is not a boolean")
			}
			page.Reverse = r.peek() == 't'
			r.skip()
		default:
			r.skip()
		}
	}
	return page, r.err
}

// GRPC reads the path and the protobuf request of a grpc or stargate query.
func (q *Request) GRPC() (path string, request []byte, err error) {
	r := newReader(q.grpc)
	for key := range r.members() {
		switch string(key) {
		case "path":
			path = r.text()
		case "data":
			request = r.binary()
		default:
			r.skip()
		}
	}
	return path, request, r.err
}

// Coin is a coin as a contract wrote it.
type Coin struct{ Denom, Amount string }

// Refusal is the error that a contract chose to answer with.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// ParseResponse reads the result of a call. Any error but a Refusal means that the result is malformed.
func ParseResponse(result []byte) (response Response, err error) {
	err = parseResult(result, func(r *reader) {
		for key := range r.members() {
			switch string(key) {
			case "messages":
				response.Messages = list(r, readSubMsg)
			case "attributes":
				response.Attributes = list(r, readAttribute)
			case "events":
				response.Events = list(r, readEvent)
			case "data":
				response.Data = r.binary()
			default:
				r.skip()
			}
		}
	})
	return response, err
}

// ParseAnswer reads the result of a query, with errors as for ParseResponse.
func ParseAnswer(result []byte) (answer []byte, err error) {
	err = parseResult(result, func(r *reader) { answer = r.binary() })
	return answer, err
}

func parseResult(result []byte, readOK func(*reader)) error {
	r, refusal := newReader(result), ""
	name := r.variant(func(name string) {
		if name == "ok" {
			readOK(r)
		} else {
			refusal = r.text()
		}
	})
	switch {
	case r.err != nil || name == "ok":
		return r.err
	case name == "error":
		return Refusal(refusal)
	}
	return errors.New(`it has neither "ok" nor "error"`)
}

// ParseQuery reads what a contract asks the chain.
func ParseQuery(query []byte) (Request, error) {
	r := newReader(query)
	request := readRequest(r)
	return request, r.err
}

func readSubMsg(r *reader) (m SubMsg) {
	replyOn := ""
	for key := range r.members() {
		switch string(key) {
		case "id":
			m.ID = r.uint()
		case "payload":
			if m.Payload = r.binary(); len(m.Payload) > maxPayloadBytes {
				r.fail("is larger than 128 KiB")
			}
		case "gas_limit":
			m.GasLimit = new(r.uint())
		case "reply_on":
			replyOn = r.text()
		case "msg":
			m.Msg = readRequest(r)
		default:
			r.skip()
		}
	}
	m.ReplyOnSuccess, m.ReplyOnError = replyOn == "always" || replyOn == "success", replyOn == "always" || replyOn == "error"
	if !m.ReplyOnSuccess && !m.ReplyOnError && replyOn != "never" {
		r.key = []byte("reply_on")
		r.fail("is not always, success, error or never")
	}
	return m
}

func readRequest(r *reader) (q Request) {
	q.Module = r.variant(func(module string) {
		switch module {
		case "bank", "wasm":
			q.Variant = r.variant(func(string) { q.readFields(r) })
		case "any", "stargate":
			q.grpc = r.span(func() { q.readFields(r) })
		case "grpc":
			q.grpc = r.span(r.skip)
		case "custom":
			q.Custom = r.span(r.skip)
		case "staking", "distribution", "gov", "ibc", "ibc2":
			q.Variant = r.variant(func(variant string) {
				if variant == "delegator_withdraw_address" {
					q.readFields(r)
				} else {
					r.skip()
				}
			})
		default:
			r.skip()
		}
	})
	return q
}

func (q *Request) readFields(r *reader) {
	for key := range r.members() {
		switch string(key) {
		case "contract_addr", "to_address", "address", "delegator_address":
			q.Address = r.text()
		case "msg", "value", "key":
			q.Data = r.binary()
		case "funds", "amount":
			q.Coins = list(r, readCoin)
		case "code_id", "new_code_id":
			q.CodeID = r.uint()
		case "admin":
			q.Admin = r.text()
		case "label":
			q.Label = r.text()
		case "denom":
			q.Denom = r.text()
		case "type_url":
			q.TypeURL = r.text()
		case "order":
			q.Order = r.text()
		case "limit":
			if q.Limit = r.uint(); q.Limit >= 1<<16 {
				r.fail("is not a 16-bit number")
			}
		case "pagination":
			q.pagination = r.span(r.skip)
		case "salt":
			q.Salt = r.binary()
		case "start":
			q.Start = r.binary()
		case "end":
			q.End = r.binary()
		default:
			r.skip()
		}
	}
}

// readPair reads an object of two strings.
func readPair(r *reader, firstKey, secondKey string) (first, second string) {
	for key := range r.members() {
		switch string(key) {
		case firstKey:
			first = r.text()
		case secondKey:
			second = r.text()
		default:
			r.skip()
		}
	}
	return first, second
}

func readCoin(r *reader) (c Coin) {
	c.Denom, c.Amount = readPair(r, "denom", "amount")
	return c
}

func readAttribute(r *reader) (a chain.Attribute) {
	a.Key, a.Value = readPair(r, "key", "value")
	return a
}

func readEvent(r *reader) (e chain.Event) {
	for key := range r.members() {
		switch string(key) {
		case "type":
			e.Type = r.text()
		case "attributes":
			e.Attributes = list(r, readAttribute)
		default:
			r.skip()
		}
	}
	return e
}
