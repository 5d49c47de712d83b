package eventquery

import (
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/chain"
)

func event(kind string, pairs ...string) chain.Event {
	e := chain.Event{Type: kind}
	for pair := range slices.Chunk(pairs, 2) {
		e.Attributes = append(e.Attributes, chain.Attribute{Key: pair[0], Value: pair[1]})
	}
	return e
}

var sample = &chain.TxRecord{Hash: chain.Hash{0xAB}, Height: 7, Result: chain.TxResult{Events: []chain.Event{
	event("message", "sender", "alice"),
	event("transfer", "recipient", "bob", "amount", "1500ustake"),
	event("transfer", "recipient", "carol", "amount", "340282366920938463463374607431768211457uatom"),
	event("wasm-a.b", "c.d", "dotted", "note", "x AND y", "rate", "0.250", "día", "sí", "empty", ""),
	event("wasm", "day", "2026-01-31", "at", "2026-01-31T12:00:00+02:00"),
	event("tx", "height", "99", "hash", "forged"),
}}}

var verdicts = map[string]bool{
	"message.sender='alice'":                              true,
	"message.sender='alic'":                               false,
	"message.sender='bob'":                                false,
	" message.sender =\t'alice'\r\n":                      true,
	"message.sender='alice' AND transfer.recipient='bob'": true,
	"message.sender='alice'AND transfer.recipient='dave'": false,

	"transfer.recipient='bob' AND transfer.recipient='carol'": true,
	"transfer.amount>340282366920938463463374607431768211456": true,
	"transfer.amount>340282366920938463463374607431768211457": false,

	"transfer.amount=1500":              true,
	"transfer.amount='1500'":            false,
	"transfer.amount<1500":              false,
	"transfer.amount<=01500.0":          true,
	"message.sender>=0":                 false,
	"wasm-a.b.rate=0.25":                true,
	"wasm-a.b.rate>0.3":                 false,
	"wasm-a.b.rate>0.2499":              true,
	"wasm-a.b.c.d='dotted'":             true,
	"wasm-a.b.note='x AND y'":           true,
	"wasm-a.b.día='sí'":                 true,
	"wasm-a.b.empty=''":                 true,
	"wasm-a.b.note CONTAINS 'AND'":      true,
	"wasm-a.b.note CONTAINS 'z'":        false,
	"transfer.amount EXISTS":            true,
	"transfer EXISTS":                   true,
	"transfer.sender EXISTS":            false,
	"wasm.day>DATE 2026-01-30":          true,
	"wasm.day<DATE 2026-01-31":          false,
	"wasm.at=TIME 2026-01-31T10:00:00Z": true,

	"tm.event='Tx' AND tx.height=7": true,
	"tm.event='NewBlock'":           false,
	"tx.height='7'":                 true,
	"tx.height='07'":                false,
	"tx.height>6.5":                 true,
	"tx.height<0":                   false,
	"tx.height=99":                  false,
	"tx.hash CONTAINS 'forged'":     false,

	"tx.height<99999999999999999999999":           true,
	"tx.hash='ab" + strings.Repeat("0", 62) + "'": true,
	"tx.hash='AC" + strings.Repeat("0", 62) + "'": false,
}

// checkPlan fails unless the plan lets a match through, and an exact plan nothing else.
func checkPlan(t *testing.T, text string, q *Query) {
	plan := q.Plan()
	fits := plan.MinHeight <= sample.Height && sample.Height <= plan.MaxHeight && (plan.Hash == nil || *plan.Hash == sample.Hash)
	for _, term := range plan.Terms {
		fits = fits && slices.ContainsFunc(sample.Result.Events, func(e chain.Event) bool {
			return slices.ContainsFunc(e.Attributes, func(a chain.Attribute) bool { return Term{e.Type + "." + a.Key, a.Value} == term })
		})
	}
	if matches := q.MatchesTx(sample); fits != matches && (matches || plan.Exact) {
		t.Errorf("%s: matches is %v, against the plan %+v", text, matches, plan)
	}
}

func TestMatching(t *testing.T) {
	for text, want := range verdicts {
		q, err := Parse(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if got := q.MatchesTx(sample); got != want {
			t.Errorf("%s: got %v", text, got)
		}
		checkPlan(t, text, q)
	}
}

func TestRefusalsNameTheFault(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "expected a name",
		"a.b":                                  "expected =, <",
		"a.b=='c'":                             `at "=='c'"`,
		`a.b="c"`:                              "single quotes",
		"a.b='c":                               "single quotes",
		"a.b=wasm1xyz":                         "single quotes",
		"a.b>'c'":                              "expected a number",
		"a.b>-1":                               "expected a number",
		"a.b=1 OR a.b=2":                       `expected AND or the end of the query at "OR`,
		"a.b=1 AND":                            "the query ends",
		"a.b CONTAINS 1":                       "single quotes",
		"a.b>DATE 2026-13-01":                  "a date such as",
		"tx.hash='AB'":                         "64 hexadecimal digits",
		strings.Repeat("a", 3000):              "the limit is 2048",
		strings.Repeat("a=1 AND ", 16) + "a=1": "limit of 16 conditions",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range verdicts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if q, err := Parse(text); err == nil {
			checkPlan(t, text, q)
		}
	})
}
