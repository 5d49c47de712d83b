package main

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/contracttest"
	"github.com/dittochain/ditto/vm/vmtest"
)

// A chain runs probes, in memory or on the VM.
type chain interface {
	account(name string, coin contract.Coin) contract.Address
	instantiate(sender contract.Address) (contract.Address, error)
	execute(sender, instance contract.Address, msg []byte, funds ...contract.Coin) (outcome, error)
	query(instance contract.Address, query []byte) ([]byte, error)
	// advance moves to a later block, and returns its chain id, height and time.
	advance() string
}

type outcome struct {
	events []contract.Event
	data   []byte
}

type memory struct{ *contracttest.Chain }

func openMemory(t *testing.T) chain { return memory{contracttest.New(t)} }

func (m memory) account(name string, coin contract.Coin) contract.Address {
	return m.Account(name, coin)
}

func (m memory) instantiate(sender contract.Address) (contract.Address, error) {
	return m.Instantiate(sender, probe, `{}`)
}

func (m memory) execute(sender, instance contract.Address, msg []byte, funds ...contract.Coin) (outcome, error) {
	result, err := m.Execute(sender, instance, msg, funds...)
	return outcome{result.Events, result.Data}, err
}

func (m memory) query(instance contract.Address, query []byte) ([]byte, error) {
	var answer contract.RawJSON
	err := m.Query(instance, query, &answer)
	return answer, err
}

func (m memory) advance() string {
	m.Advance(3, time.Minute)
	return fmt.Sprint(m.ChainID, " ", m.Height, " ", m.Time)
}

var buildProbe = sync.OnceValues(func() ([]byte, error) { return gobuild.Build(context.Background(), ".") })

func probeWasm(t *testing.T) []byte {
	t.Helper()
	code, err := buildProbe()
	if err != nil {
		t.Fatal(err)
	}
	return code
}

type machine struct {
	*vmtest.Chain
	code uint64
}

func newMachine(t *testing.T) machine {
	c := vmtest.New(t)
	return machine{c, c.Store(probeWasm(t))}
}

func openVM(t *testing.T) chain { return newMachine(t) }

func (m machine) account(name string, coin contract.Coin) contract.Address {
	m.Fund(vmtest.Address(name), coin.String())
	return contract.Address(vmtest.Address(name))
}

func (m machine) instantiate(sender contract.Address) (contract.Address, error) {
	address, err := m.Instantiate(string(sender), m.code, `{}`, "")
	return contract.Address(address), err
}

func (m machine) execute(sender, instance contract.Address, msg []byte, funds ...contract.Coin) (outcome, error) {
	coins := ""
	if len(funds) > 0 {
		coins = funds[0].String()
	}
	result, err := m.Execute(string(sender), string(instance), msg, coins)
	done := outcome{data: result.Data}
	for _, event := range result.Events {
		converted := contract.Event{Type: event.Type}
		for _, attribute := range event.Attributes {
			converted.Attributes = append(converted.Attributes, contract.Attribute{Key: attribute.Key, Value: attribute.Value})
		}
		done.events = append(done.events, converted)
	}
	return done, err
}

func (m machine) query(instance contract.Address, query []byte) ([]byte, error) {
	var answer json.RawMessage
	err := m.Query(string(instance), query, &answer)
	return answer, err
}

func (m machine) advance() string {
	m.Advance(3, time.Minute)
	return fmt.Sprint(vmtest.ChainID, " ", m.Height(), " ", m.Time().UnixNano())
}
