// Package contracttest runs Go contracts under plain go test, on a chain in
// memory. Nothing is compiled to Wasm, so the debugger, coverage and errors.Is
// all work.
//
// Messages, submessages, replies, queries, coins and the undoing of a failed
// call follow the real chain. Gas is not counted, package variables are not
// reset between calls, and neither addresses nor the chain's own errors are
// spelled as on the real chain. The token factory is free, has no events and
// keeps no metadata.
package contracttest

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/internal/abi"
)

// A Chain holds accounts, coins and contracts. Use it from one goroutine.
//
// Its methods take a message as JSON, in a string or a []byte, or as any other
// value, which they encode.
type Chain struct {
	// What contracts see of the block. A test may set these.
	ChainID string
	Height  uint64
	Time    contract.Timestamp

	t         testing.TB
	codes     []*contract.Contract
	instances map[contract.Address]contract.Info
	storage   map[contract.Address]map[string][]byte
	balances  map[holding]contract.Amount
	supplies  map[string]contract.Amount
	denoms    map[string]factoryDenom
	grpc      map[string]func(request []byte) ([]byte, error)
	// journal undoes the changes of the running transaction, last first.
	journal []func()
}

// New returns an empty chain at height 1, on the first of January 2025.
func New(t testing.TB) *Chain {
	return &Chain{
		ChainID:   "ditto-test",
		Height:    1,
		Time:      contract.Timestamp(time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC).UnixNano()),
		t:         t,
		instances: map[contract.Address]contract.Info{},
		storage:   map[contract.Address]map[string][]byte{},
		balances:  map[holding]contract.Amount{},
		supplies:  map[string]contract.Amount{},
		denoms:    map[string]factoryDenom{},
	}
}

// Advance moves on by some blocks and some time.
func (c *Chain) Advance(blocks uint64, elapsed time.Duration) {
	c.Height += blocks
	c.Time = c.Time.Add(elapsed)
}

// Account returns the address that goes with a name, and gives it new coins.
func (c *Chain) Account(name string, coins ...contract.Coin) contract.Address {
	c.t.Helper()
	address := newAddress(accountBytes, name)
	if err := c.transact(func() error { return c.mint(address, coins) }); err != nil {
		c.t.Fatalf("funding %s: %v", name, err)
	}
	return address
}

// Balance returns how much of denom an account or contract has.
func (c *Chain) Balance(owner contract.Address, denom string) contract.Amount {
	return c.balances[holding{owner, denom}]
}

// Store returns the code id of a contract, for other contracts to instantiate.
func (c *Chain) Store(code *contract.Contract) uint64 {
	for i, stored := range c.codes {
		if stored == code {
			return uint64(i + 1)
		}
	}
	c.codes = append(c.codes, code)
	return uint64(len(c.codes))
}

// A Result is what a successful transaction reports.
type Result struct {
	// Events has the events of every contract and payment, in order.
	Events []contract.Event
	// Data is what the contract gave to SetData.
	Data []byte
}

// Attribute returns the first value of key in an event of the given type, or "".
// What a contract annotates is in events of the type "wasm".
func (r Result) Attribute(eventType, key string) string {
	for _, event := range r.Events {
		for _, attribute := range event.Attributes {
			if event.Type == eventType && attribute.Key == key {
				return attribute.Value
			}
		}
	}
	return ""
}

// Instantiate creates an instance of code, with the sender as its admin.
func (c *Chain) Instantiate(sender contract.Address, code *contract.Contract, msg any, funds ...contract.Coin) (contract.Address, error) {
	done, err := c.submit(sender, contract.Instantiate{CodeID: c.Store(code), Msg: toJSON(msg), Funds: funds, Label: "test", Admin: sender})
	return done.created, err
}

// Execute sends a message to an instance. After an error, nothing has changed.
func (c *Chain) Execute(sender, instance contract.Address, msg any, funds ...contract.Coin) (Result, error) {
	done, err := c.submit(sender, contract.Execute{Contract: instance, Msg: toJSON(msg), Funds: funds})
	return done.Result, err
}

// Migrate moves an instance to other code.
func (c *Chain) Migrate(sender, instance contract.Address, code *contract.Contract, msg any) (Result, error) {
	done, err := c.submit(sender, contract.Migrate{Contract: instance, CodeID: c.Store(code), Msg: toJSON(msg)})
	return done.Result, err
}

// Dispatch runs any message in an account's name, such as a [contract.Send].
func (c *Chain) Dispatch(sender contract.Address, msg contract.Msg) (Result, error) {
	done, err := c.submit(sender, msg)
	return done.Result, err
}

// Sudo sends a message to an instance as the chain's authority.
func (c *Chain) Sudo(instance contract.Address, msg any) (result Result, err error) {
	err = c.transact(func() error {
		result, err = c.call(instance, abi.Call{Entry: abi.Sudo, Msg: toJSON(msg)}, 0)
		return err
	})
	return result, err
}

// Query decodes an instance's answer into what answer points to. A
// *[contract.RawJSON] takes it as it is.
func (c *Chain) Query(instance contract.Address, query, answer any) error {
	data, err := c.query(instance, toJSON(query), 0)
	if err != nil {
		return err
	}
	if err := contract.Decode(data, answer); err != nil {
		return fmt.Errorf("decoding the answer %s: %w", data, err)
	}
	return nil
}

func (c *Chain) submit(sender contract.Address, msg contract.Msg) (done outcome, err error) {
	if err := validateAddress(string(sender)); err != nil {
		return done, errors.New("the sender is not an address: take it from Chain.Account")
	}
	err = c.transact(func() error {
		done, err = c.dispatch(sender, msg, 0)
		return err
	})
	return done, err
}

func (c *Chain) transact(change func() error) error {
	defer func() { c.journal = nil }()
	return c.atomically(change)
}

// atomically undoes what change did if it fails.
func (c *Chain) atomically(change func() error) error {
	mark := len(c.journal)
	err := change()
	for err != nil && len(c.journal) > mark {
		last := len(c.journal) - 1
		c.journal[last]()
		c.journal = c.journal[:last]
	}
	return err
}

// remember journals an entry that is about to change.
func remember[K comparable, V any](c *Chain, m map[K]V, key K) {
	old, existed := m[key]
	c.journal = append(c.journal, func() {
		if m[key] = old; !existed {
			delete(m, key)
		}
	})
}

func set[K comparable, V any](c *Chain, m map[K]V, key K, value V) {
	remember(c, m, key)
	m[key] = value
}

func toJSON(msg any) []byte {
	switch msg := msg.(type) {
	case string:
		return []byte(msg)
	case []byte:
		return msg
	}
	return contract.Encode(msg)
}
