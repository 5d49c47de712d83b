package eventquery

import (
	"cmp"
	"strings"
	"time"
)

const (
	opEqual    = "="
	opLess     = "<"
	opAtMost   = "<="
	opGreater  = ">"
	opAtLeast  = ">="
	opContains = "CONTAINS"
	opExists   = "EXISTS"
)

type operandKind int

const (
	operandNone operandKind = iota
	operandText
	operandNumber
	operandTime
)

type condition struct {
	tag      string
	operator string
	operand  operandKind
	text     string // the operand as written, without quotes
	number   decimal
	layout   string // of a date or a time
	time     time.Time
}

func (c *condition) isTerm() bool { return c.operator == opEqual && c.operand == operandText }

// accepts tests one value. As in CometBFT, a number is compared with the digits at the start of a
// value, so "5ustake" counts as 5.
func (c *condition) accepts(value string) bool {
	switch c.operand {
	case operandText:
		return value == c.text || (c.operator == opContains && strings.Contains(value, c.text))
	case operandNumber:
		number, length := leadingDecimal(value)
		return length > 0 && c.acceptsOrder(number.compare(c.number))
	case operandTime:
		t, err := time.Parse(c.layout, value)
		return err == nil && c.acceptsOrder(t.Compare(c.time))
	}
	return true
}

func (c *condition) acceptsOrder(order int) bool {
	switch c.operator {
	case opLess:
		return order < 0
	case opAtMost:
		return order <= 0
	case opGreater:
		return order > 0
	case opAtLeast:
		return order >= 0
	}
	return order == 0
}

// decimal holds digits without the zeros at either end, so numbers of any size compare exactly.
type decimal struct{ whole, fraction string }

// leadingDecimal reads the number at the start of s. Its length is 0 if there is none.
func leadingDecimal(s string) (d decimal, length int) {
	whole := leadingDigits(s)
	d.whole, length = strings.TrimLeft(whole, "0"), len(whole)
	if rest, ok := strings.CutPrefix(s[length:], "."); ok && length > 0 {
		if fraction := leadingDigits(rest); fraction != "" {
			d.fraction, length = strings.TrimRight(fraction, "0"), length+1+len(fraction)
		}
	}
	return d, length
}

func leadingDigits(s string) string {
	n := 0
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return s[:n]
}

func (d decimal) compare(other decimal) int {
	return cmp.Or(cmp.Compare(len(d.whole), len(other.whole)), cmp.Compare(d.whole, other.whole), cmp.Compare(d.fraction, other.fraction))
}
