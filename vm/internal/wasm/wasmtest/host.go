// Package wasmtest serves tests of the engine: a host in memory, and an assembler for small contracts.
package wasmtest

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Env is the JSON of an environment that contracts of every version accept.
const Env = `{"block":{"height":12,"time":"1700000000000000000","chain_id":"test"},"transaction":{"index":0},"contract":{"address":"contract"}}`

// Info returns the JSON that names a sender without funds.
func Info(sender string) string { return fmt.Sprintf(`{"sender":%q,"funds":[]}`, sender) }

// Host is a wasm.Host that charges nothing. An address is its own canonical form, and must be in lower case.
type Host struct {
	Store   map[string]string
	Printed []string
	Open    int // iterators
	OnQuery func(request []byte) ([]byte, error)
}

// NewHost returns a host with an empty store, which refuses queries.
func NewHost() *Host {
	return &Host{Store: map[string]string{}, OnQuery: func([]byte) ([]byte, error) {
		return []byte(`{"error":{"unsupported_request":{"kind":"any"}}}`), nil
	}}
}

// Call returns a call of code on this host, with the given gas.
func (h *Host) Call(code []byte, gas uint64, entry string, args ...string) wasm.Call {
	call := wasm.Call{
		Checksum: sha256.Sum256(code), Code: func() ([]byte, error) { return code, nil },
		Entry: entry, ReadOnly: entry == "query", Host: h, Gas: wasm.NewMeter(gas),
	}
	for _, arg := range args {
		call.Args = append(call.Args, []byte(arg))
	}
	return call
}

func (h *Host) Get(key []byte) ([]byte, bool, error) {
	value, found := h.Store[string(key)]
	return []byte(value), found, nil
}

func (h *Host) Set(key, value []byte) error {
	h.Store[string(key)] = string(value)
	return nil
}

func (h *Host) Delete(key []byte) error {
	delete(h.Store, string(key))
	return nil
}

func (h *Host) Scan(start, end []byte, reverse bool) (wasm.Iterator, error) {
	it := &iterator{host: h}
	for _, key := range slices.Sorted(maps.Keys(h.Store)) {
		if key >= string(start) && (end == nil || key < string(end)) {
			it.entries = append(it.entries, [2]string{key, h.Store[key]})
		}
	}
	if reverse {
		slices.Reverse(it.entries)
	}
	h.Open++
	return it, nil
}

type iterator struct {
	host    *Host
	entries [][2]string
}

func (it *iterator) Next() (key, value []byte, ok bool, err error) {
	if len(it.entries) == 0 {
		return nil, nil, false, nil
	}
	entry := it.entries[0]
	it.entries = it.entries[1:]
	return []byte(entry[0]), []byte(entry[1]), true, nil
}

func (it *iterator) Close() { it.host.Open-- }

func (h *Host) ValidateAddress(human string) (string, error) {
	if human == "" || len(human) > 64 || strings.ToLower(human) != human {
		return "not an address", nil
	}
	return "", nil
}

func (h *Host) CanonicalAddress(human string) ([]byte, string, error) {
	refusal, err := h.ValidateAddress(human)
	return []byte(human), refusal, err
}

func (h *Host) HumanAddress(canonical []byte) (string, string, error) {
	refusal, err := h.ValidateAddress(string(canonical))
	return string(canonical), refusal, err
}

func (h *Host) Query(request []byte) ([]byte, error) { return h.OnQuery(request) }

func (h *Host) Debug(message []byte) { h.Printed = append(h.Printed, string(message)) }
