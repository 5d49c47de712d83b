package main

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/dittochain/ditto/sdk/contract"
)

func TestAContractThatGoesWrongFailsAndSaysWhy(t *testing.T) {
	p := newPair(t, newMachine(t))
	for how, want := range map[string]string{
		"panic":     `panicked at runtime.go:\d+: out of cheese`,
		"nil":       `panicked at runtime.go:\d+: .*nil pointer dereference`,
		"goroutine": `lost in the background`,
		"deadlock":  `deadlock`,
		"exit":      `exit`,
		"file":      `open /data: `,
		"memory":    `out of memory`,
		"recursion": `depth|stack`,
	} {
		_, err := p.execute(p.alice, p.a, contract.Message("misbehave", how))
		if t.Logf("%s: %v", how, err); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %s", how, err, want)
		}
	}

	// A gas limit lets a contract survive another's endless loop.
	loop := &contract.Execute{Contract: p.b, Msg: contract.Message("misbehave", "loop")}
	done := p.relay(Step{Execute: loop, ReplyOn: new(contract.ReplyOnError), GasLimit: 500_000})
	p.expect(done.attributes("wasm-replied")[0][0], "{err codespace: sdk, code: 11}")
	p.expect(append(p.entries(p.a), p.entries(p.b)...), "[]")
}

func TestEveryCallStartsFromTheSameRuntime(t *testing.T) {
	p := newPair(t, newMachine(t))
	var reports [2]string
	for i := range reports {
		done, err := p.execute(p.alice, p.a, contract.Message("churn", 2))
		p.check(err)
		reports[i] = fmt.Sprint(done.attributes("wasm"))
		_, err = p.execute(p.alice, p.a, contract.Message("misbehave", "goroutine"))
		p.expectError(err, "background")
	}
	t.Log(reports[0])
	p.expect(reports[1], reports[0])
}
