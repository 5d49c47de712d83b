package eventquery

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/dittochain/ditto/internal/format/chain"
)

const (
	maxQueryBytes = 2048
	maxConditions = 16
)

// Parse reads a query:
//
//	query     = condition {"AND" condition}
//	condition = tag ("=" (text | ordered) | ("<" | "<=" | ">" | ">=") ordered | "CONTAINS" text | "EXISTS")
//	text      = any characters between single quotes
//	ordered   = 12 | 1.5 | DATE 2026-01-31 | TIME 2026-01-31T12:00:00Z
func Parse(text string) (*Query, error) {
	if len(text) > maxQueryBytes {
		return nil, fmt.Errorf("the query has %d bytes, and the limit is %d", len(text), maxQueryBytes)
	}
	p, q := parser{rest: text}, new(Query)
	for len(q.conditions) < maxConditions {
		c, err := p.condition()
		if err != nil {
			return nil, err
		}
		q.conditions = append(q.conditions, c)
		if p.skipSpace(); p.rest == "" {
			return q, nil
		}
		if !p.keyword("AND") {
			return nil, p.expected("AND or the end of the query")
		}
	}
	return nil, fmt.Errorf("the query has more than the limit of %d conditions", maxConditions)
}

type parser struct{ rest string }

func (p *parser) skipSpace() { p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace) }

func (p *parser) expected(what string) error {
	if p.skipSpace(); p.rest == "" {
		return fmt.Errorf("expected %s, but the query ends", what)
	}
	return fmt.Errorf("expected %s at %.24q", what, p.rest)
}

// peek returns the run of accepted characters that comes next.
func (p *parser) peek(accepted func(rune) bool) string {
	p.skipSpace()
	return p.rest[:len(p.rest)-len(strings.TrimLeftFunc(p.rest, accepted))]
}

func (p *parser) take(token string) string {
	p.rest = p.rest[len(token):]
	return token
}

func (p *parser) keyword(word string) bool {
	return p.peek(inWord) == word && p.take(word) != ""
}

func inWord(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-", r)
}

func (p *parser) condition() (condition, error) {
	c := condition{tag: p.take(p.peek(inWord))}
	if c.tag == "" {
		return c, p.expected("a name such as transfer.recipient")
	}
	switch {
	case p.keyword(opExists):
		c.operator = opExists
		return c, nil
	case p.keyword(opContains):
		c.operator = opContains
		err := p.text(&c)
		return c, err
	}
	switch c.operator = p.peek(func(r rune) bool { return strings.ContainsRune("<=>", r) }); c.operator {
	case opEqual, opLess, opAtMost, opGreater, opAtLeast:
		p.take(c.operator)
	default:
		return c, p.expected("=, <, <=, >, >=, CONTAINS or EXISTS")
	}
	var err error
	if p.skipSpace(); c.operator == opEqual && strings.HasPrefix(p.rest, "'") {
		err = p.text(&c)
	} else {
		err = p.ordered(&c)
	}
	return c, err
}

func (p *parser) text(c *condition) error {
	p.skipSpace()
	inside, opened := strings.CutPrefix(p.rest, "'")
	text, rest, closed := strings.Cut(inside, "'")
	if !opened || !closed {
		return p.expected("text between single quotes")
	}
	p.rest, c.operand, c.text = rest, operandText, text
	if c.tag == tagHash {
		c.text = strings.ToUpper(text)
		if b, err := hex.DecodeString(c.text); c.isTerm() && (err != nil || len(b) != len(chain.Hash{})) {
			return errors.New("tx.hash must be 64 hexadecimal digits")
		}
	}
	return nil
}

func (p *parser) ordered(c *condition) error {
	switch {
	case p.keyword("DATE"):
		return p.time(c, time.DateOnly, "a date such as 2026-01-31")
	case p.keyword("TIME"):
		return p.time(c, time.RFC3339, "a time such as 2026-01-31T12:00:00Z")
	}
	word := p.peek(inWord)
	number, length := leadingDecimal(word)
	switch {
	case length > 0 && length == len(word):
		c.operand, c.number, c.text = operandNumber, number, p.take(word)
		return nil
	case c.operator == opEqual:
		return p.expected("text between single quotes, a number, DATE or TIME")
	}
	return p.expected("a number, DATE or TIME")
}

func (p *parser) time(c *condition, layout, example string) error {
	word := p.peek(func(r rune) bool { return !unicode.IsSpace(r) })
	t, err := time.Parse(layout, word)
	if err != nil {
		return p.expected(example)
	}
	c.operand, c.layout, c.time, c.text = operandTime, layout, t, p.take(word)
	return nil
}
