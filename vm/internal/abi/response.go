package abi

import (
	"cmp"
	"errors"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
)

const (
	maxPayloadBytes = 128 << 10
	maxMessages     = 1 << 16 // more than a result of the first rules can hold
)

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
	LacksReplyOn                 bool // which is an error once its turn comes
}

// Request is a CosmosMsg or a QueryRequest. Both are enums of enums, and fields of one name mean the
// same in all of them.
type Request struct {
	Module  string // such as "bank"
	Variant string // such as "send"; empty for "any", "stargate", "grpc" and "custom"

	Address      string // of the recipient, the contract or the account in question
	Admin, Label string
	Denom        string
	TypeURL      string // or the path of a gRPC query
	Order        string
	CodeID       uint64
	Limit        uint64
	Data         []byte // the message, the value, the key or the request
	Salt         []byte
	Start, End   []byte
	Coins        []Coin
	Custom       []byte // in JSON, which ParseCustom alone judges
	Page         Page
}

// Name returns a name such as "staking.delegate".
func (q *Request) Name() string { return strings.TrimSuffix(q.Module+"."+q.Variant, ".") }

// Page says which part of a list a query asks for.
type Page struct {
	Key     []byte
	Limit   uint64
	Reverse bool
}

func readPage(r *reader) (page Page) {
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
	return page
}

// Coin is a coin as a contract wrote it.
type Coin struct{ Denom, Amount string }

// Refusal is the error that a contract chose to answer with.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// ParseResponse reads the result of a call. Any error but a Refusal means that the result is malformed.
func ParseResponse(result []byte, version rules.Version) (response Response, err error) {
	err = parseResult(readerFor(result, version), func(r *reader) {
		for key := range r.members() {
			switch string(key) {
			case "messages":
				response.Messages = readSubMsgs(r)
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
func ParseAnswer(result []byte, version rules.Version) (answer []byte, err error) {
	r := readerFor(result, version)
	err = parseResult(r, func(r *reader) { answer = r.binary() })
	if r.lenient && (errors.Is(err, Refusal("")) || errors.Is(err, errNoResult)) {
		return nil, nil // wasmd takes whatever is no error for an answer
	}
	return answer, err
}

var errNoResult = errors.New(`it has neither "ok" nor "error"`)

func parseResult(r *reader, readOK func(*reader)) error {
	var name, refusal string
	if !r.lenient {
		name = r.variant(func(name string) {
			if name == "ok" {
				readOK(r)
			} else {
				refusal = r.text()
			}
		})
	} else {
		name, refusal = readOutcome(r, readOK)
	}
	switch {
	case r.err != nil || name == "ok":
		return r.err
	case name == "error":
		return Refusal(refusal)
	}
	return errNoResult
}

// readOutcome lets a result have both variants. The error counts unless it is empty.
func readOutcome(r *reader, readOK func(*reader)) (name, refusal string) {
	for key := range r.members() {
		switch string(key) {
		case "ok":
			readOK(r)
			name = "ok"
		case "error":
			refusal, name = r.text(), cmp.Or(name, "error")
		default:
			r.skip()
		}
	}
	if refusal != "" {
		name = "error"
	}
	return name, refusal
}

// ParseQuery reads what a contract asks the chain.
func ParseQuery(query []byte, version rules.Version) (Request, error) {
	r := readerFor(query, version)
	request := readRequest(r, queryChoices)
	return request, r.err
}

// readSubMsgs keeps none after one that cannot be sent, since such a one can be written in very few bytes.
func readSubMsgs(r *reader) (messages []SubMsg) {
	list(r, func(r *reader) (_ struct{}) {
		if len(messages) == maxMessages {
			r.key = []byte("messages")
			r.fail("has more than 65,536 items")
		}
		if m := readSubMsg(r); len(messages) == 0 || !messages[len(messages)-1].LacksReplyOn {
			messages = append(messages, m)
		}
		return
	})
	return messages
}

func readSubMsg(r *reader) (m SubMsg) {
	replyOn := ""
	m.LacksReplyOn = r.lenient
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
			replyOn, m.LacksReplyOn = r.text(), false
		case "msg":
			m.Msg = readRequest(r, messageChoices)
		default:
			r.skip()
		}
	}
	m.ReplyOnSuccess, m.ReplyOnError = replyOn == "always" || replyOn == "success", replyOn == "always" || replyOn == "error"
	if !m.ReplyOnSuccess && !m.ReplyOnError && replyOn != "never" && !m.LacksReplyOn {
		r.key = []byte("reply_on")
		r.fail("is not always, success, error or never")
	}
	return m
}

// readRequest takes exactly one variant under the first rules, and any field in any of them.
func readRequest(r *reader, choices []choice) (q Request) {
	if r.lenient {
		return readChoice(r, choices)
	}
	q.Module = r.variant(func(module string) {
		switch module {
		case "bank", "wasm":
			q.Variant = r.variant(func(string) { q.readFields(r) })
		case "any", "stargate":
			q.readFields(r)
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
		if string(key) == "path" || string(key) == "data" || string(key) == "pagination" {
			r.skip() // the first rules have no query that reads them
		} else {
			q.readField(r, key)
		}
	}
}

func (q *Request) readField(r *reader, key []byte) {
	switch string(key) {
	case "contract_addr", "to_address", "address", "delegator_address":
		q.Address = r.text()
	case "msg", "value", "key", "data":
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
	case "type_url", "path":
		q.TypeURL = r.text()
	case "order":
		q.Order = r.text()
	case "limit":
		if q.Limit = r.uint(); q.Limit >= 1<<16 {
			r.fail("is not a 16-bit number")
		}
	case "pagination":
		q.Page = readPage(r)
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
