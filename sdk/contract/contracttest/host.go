package contracttest

import (
	"bytes"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/internal/abi"
)

const (
	maxQueryDepth = 10
	maxKeyBytes   = 64 << 10
	maxValueBytes = 128 << 10
)

// A host serves one call of one instance.
type host struct {
	signatures
	chain      *Chain
	self       contract.Address
	queryDepth int
	iterators  [][]entry
}

type entry struct {
	key   string
	value []byte
}

// run calls the instance's code. A panic fails the call, as it does on the chain.
func (c *Chain) run(h *host, call abi.Call) (answer []byte, err error) {
	info, err := c.instance(h.self)
	if err != nil {
		return nil, err
	}
	defer func() {
		if value := recover(); value != nil {
			err = errors.New(abi.DescribePanic(value))
			c.t.Logf("%v\n%s", err, debug.Stack())
		}
	}()
	call.Env = contract.Encode(object{
		"block":    object{"height": c.Height, "time": c.Time, "chain_id": c.ChainID},
		"contract": object{"address": h.self},
	})
	return (*abi.Program)(c.codes[info.CodeID-1]).Run(h, call)
}

func (c *Chain) query(address contract.Address, query []byte, depth int) ([]byte, error) {
	if depth > maxQueryDepth {
		return nil, fmt.Errorf("queries are nested more than %d deep", maxQueryDepth)
	}
	return c.run(&host{chain: c, self: address, queryDepth: depth}, abi.Call{Entry: abi.Query, Msg: query})
}

func (h *host) store() map[string][]byte { return h.chain.storage[h.self] }

func (h *host) Read(key []byte) []byte { return h.store()[string(key)] }

func (h *host) Write(key, value []byte) {
	if len(key) == 0 {
		panic("the chain stores no empty key")
	}
	if len(key) > maxKeyBytes || len(value) > maxValueBytes {
		panic(fmt.Sprintf("the chain stores keys of up to %d bytes and values of up to %d, not %d and %d",
			maxKeyBytes, maxValueBytes, len(key), len(value)))
	}
	set(h.chain, h.store(), string(key), bytes.Clone(value))
}

func (h *host) Remove(key []byte) {
	remember(h.chain, h.store(), string(key))
	delete(h.store(), string(key))
}

func (h *host) Scan(start, end []byte, descending bool) uint32 {
	var keys []string
	for key := range h.store() {
		if key >= string(start) && key < string(end) {
			keys = append(keys, key)
		}
	}
	if slices.Sort(keys); descending {
		slices.Reverse(keys)
	}
	found := make([]entry, len(keys))
	for i, key := range keys {
		found[i] = entry{key, h.store()[key]}
	}
	h.iterators = append(h.iterators, found)
	return uint32(len(h.iterators) - 1)
}

func (h *host) Next(iterator uint32) (key, value []byte) {
	left := h.iterators[iterator]
	if len(left) == 0 {
		return nil, nil
	}
	h.iterators[iterator] = left[1:]
	return []byte(left[0].key), left[0].value
}

func (h *host) ValidateAddress(address string) error { return validateAddress(address) }

// queryBody has the fields of every query that package contract asks.
type queryBody struct {
	Address  contract.Address `json:"address,omitempty"`
	Denom    string           `json:"denom,omitempty"`
	Contract contract.Address `json:"contract_addr,omitempty"`
	Msg      []byte           `json:"msg,omitempty"`
	Key      []byte           `json:"key,omitempty"`
}

func (h *host) Query(request []byte) []byte {
	if result := h.chain.answerGRPC(request); result != nil {
		return contract.Encode(result)
	}
	var modules map[string]map[string]queryBody
	if err := contract.Decode(request, &modules); err != nil {
		panic(err)
	}
	for _, queries := range modules {
		for name, body := range queries {
			return contract.Encode(h.answer(name, body))
		}
	}
	panic("an empty query")
}

// answer returns CosmWasm's SystemResult.
func (h *host) answer(name string, q queryBody) object {
	info, exists := h.chain.instances[q.Contract]
	var data []byte
	var err error
	switch {
	case name == "balance":
		err = validateAddress(string(q.Address))
		data = contract.Message("amount", contract.Coin{Denom: q.Denom, Amount: h.chain.Balance(q.Address, q.Denom)})
	case name == "supply":
		data = contract.Message("amount", contract.Coin{Denom: q.Denom, Amount: h.chain.supplies[q.Denom]})
	case name == "admin":
		data, err = h.chain.denomAdmin(q.Denom)
	case name == "raw":
		data = h.chain.storage[q.Contract][string(q.Key)]
	case !exists:
		return object{"error": object{"no_such_contract": object{"addr": q.Contract}}}
	case name == "contract_info":
		data = contract.Encode(info)
	default:
		data, err = h.chain.query(q.Contract, q.Msg, h.queryDepth+1)
	}
	return queryResult(data, err)
}

func queryResult(data []byte, err error) object {
	if err != nil {
		return object{"ok": object{"error": err.Error()}}
	}
	return object{"ok": object{"ok": data}}
}
