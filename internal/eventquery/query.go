// Package eventquery is the language of transaction searches and subscriptions, as CometBFT spells it:
//
//	transfer.recipient = 'wasm1...' AND tx.height >= 100
//
// A condition holds when any attribute of any event satisfies it, so the conditions of one query may
// hold in different events. The tags tm.event, tx.hash, tx.height and block.height describe the subject
// itself: no event can stand in for them.
package eventquery

import (
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
)

// The reserved tags.
const (
	tagKind        = "tm.event"
	tagHash        = "tx.hash"
	tagHeight      = "tx.height"
	tagBlockHeight = "block.height"
)

// Reserved reports whether a tag describes the subject, so that an event's attribute of that name is ignored.
func Reserved(tag string) bool {
	return tag == tagKind || tag == tagHash || tag == tagHeight || tag == tagBlockHeight
}

// The values of tm.event.
const (
	KindTx          = "Tx"
	KindBlock       = "NewBlock"
	KindHeader      = "NewBlockHeader"
	KindBlockEvents = "NewBlockEvents"
	KindValidators  = "ValidatorSetUpdates"
)

// Query is a list of conditions that must all hold.
type Query struct{ conditions []condition }

// Page selects a part of a search's matches, which are ordered by height and index.
type Page struct {
	Skip, Limit int
	Descending  bool
}

// Kind returns the value that the query demands of tm.event, or "".
func (q *Query) Kind() string {
	for _, c := range q.conditions {
		if c.tag == tagKind && c.isTerm() {
			return c.text
		}
	}
	return ""
}

// FirstTxTag returns the first tag that only a transaction can have, or "".
func (q *Query) FirstTxTag() string {
	for _, c := range q.conditions {
		if c.tag != tagKind && c.tag != tagBlockHeight {
			return c.tag
		}
	}
	return ""
}

// MatchesTx reports whether every condition holds for the transaction.
func (q *Query) MatchesTx(tx *chain.TxRecord) bool {
	for i := range q.conditions {
		if !q.conditions[i].holdsForTx(tx) {
			return false
		}
	}
	return true
}

// MatchesBlock reports whether every condition holds for the announcement of a block, which has no events.
func (q *Query) MatchesBlock(kind string, height uint64) bool {
	return !slices.ContainsFunc(q.conditions, func(c condition) bool {
		switch c.tag {
		case tagKind:
			return !c.accepts(kind)
		case tagBlockHeight:
			return !c.accepts(strconv.FormatUint(height, 10))
		}
		return true
	})
}

func (c *condition) holdsForTx(tx *chain.TxRecord) bool {
	switch c.tag {
	case tagKind:
		return c.accepts(KindTx)
	case tagHash:
		return c.accepts(tx.Hash.String())
	case tagHeight, tagBlockHeight:
		return c.accepts(strconv.FormatUint(tx.Height, 10))
	}
	for _, event := range tx.Result.Events {
		if c.tag == event.Type && c.operator == opExists {
			return true
		}
		rest, ok := strings.CutPrefix(c.tag, event.Type)
		if !ok || rest == "" || rest[0] != '.' {
			continue
		}
		for _, attribute := range event.Attributes {
			if attribute.Key == rest[1:] && c.accepts(attribute.Value) {
				return true
			}
		}
	}
	return false
}

// Term is the condition that an attribute, named "type.key", has exactly this value.
type Term struct{ Tag, Value string }

// Plan is what an index can use of a query. Every matching transaction satisfies it.
type Plan struct {
	MinHeight, MaxHeight uint64 // inclusive
	Hash                 *chain.Hash
	Terms                []Term
	Exact                bool // whatever has the heights and the terms matches
}

// Plan splits the query for a search of transactions.
func (q *Query) Plan() Plan {
	plan := Plan{MaxHeight: math.MaxUint64, Exact: true}
	for _, c := range q.conditions {
		switch {
		case c.tag == tagKind && c.accepts(KindTx):
		case c.tag == tagHash && c.isTerm():
			plan.Hash, plan.Exact = new(chain.Hash), false
			_, _ = hex.Decode(plan.Hash[:], []byte(c.text)) // Parse has checked it
		case (c.tag == tagHeight || c.tag == tagBlockHeight) && plan.narrow(c):
		case c.isTerm() && !Reserved(c.tag):
			plan.Terms = append(plan.Terms, Term{c.tag, c.text})
		default:
			plan.Exact = false
		}
	}
	return plan
}

// narrow applies a condition on the height, and reports whether it could.
func (p *Plan) narrow(c condition) bool {
	n, err := strconv.ParseUint(c.text, 10, 63)
	if err != nil || (c.operand != operandNumber && (!c.isTerm() || c.text != strconv.FormatUint(n, 10))) {
		return false
	}
	switch c.operator {
	case opEqual:
		p.MinHeight, p.MaxHeight = max(p.MinHeight, n), min(p.MaxHeight, n)
	case opGreater:
		p.MinHeight = max(p.MinHeight, n+1)
	case opAtLeast:
		p.MinHeight = max(p.MinHeight, n)
	case opLess:
		p.MaxHeight = min(p.MaxHeight, max(n, 1)-1) // no transaction has height 0
	case opAtMost:
		p.MaxHeight = min(p.MaxHeight, n)
	}
	return true
}
