package wasm

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/price"
	engine "github.com/dittochain/ditto/vm/internal/wasm"
)

// maxActiveIterators bounds the iterators of one call that hold on to the database. A contract cannot
// close one, so the oldest is paused, and pays to seek again if it goes on.
const maxActiveIterators = 16

// host is the chain as one running contract sees it.
type host struct {
	keeper   *Keeper
	contract instance
	active   []*iterator

	// Kept from call to call, to save allocations.
	env  []byte
	args [3][]byte
	code func() ([]byte, error)
}

func (h *host) loadCode() ([]byte, error) {
	code := h.keeper.wasmOf(h.contract.checksum)
	if code == nil {
		return nil, cmp.Or(h.keeper.Err(), fmt.Errorf("the state lacks the code %X", h.contract.checksum))
	}
	return code, nil
}

func (h *host) Get(key []byte) ([]byte, bool, error) {
	return h.keeper.readStorage(h.contract.Raw, key)
}

func (h *host) Set(key, value []byte) error {
	if len(key) == 0 && h.keeper.Has(rules.WasmdBoundary) {
		return &engine.Trap{Reason: "the contract wrote under an empty key"}
	}
	return h.keeper.writeStorage(h.contract.Raw, key, value)
}

func (h *host) Delete(key []byte) error              { return h.keeper.removeStorage(h.contract.Raw, key) }
func (h *host) Query(request []byte) ([]byte, error) { return h.keeper.answer(request) }

func (h *host) Debug(message []byte) {
	if debug := h.keeper.Debug; debug != nil {
		debug(h.contract.Text, string(message))
	}
}

func (h *host) ValidateAddress(human string) (refusal string, err error) {
	_, refusal, err = h.decodeAddress(human)
	return refusal, err
}

// CanonicalAddress also takes an address in capitals, which contracts use it to normalize.
func (h *host) CanonicalAddress(human string) (canonical []byte, refusal string, err error) {
	return h.decodeAddress(schema.LowerAddress(human))
}

func (h *host) decodeAddress(human string) (canonical []byte, refusal string, err error) {
	canonical, fault := tx.DecodeAddress(h.keeper.Prefix, human)
	if fault != nil {
		return nil, fault.Error(), h.keeper.Spend(price.BadAddress, "address")
	}
	return canonical, "", h.keeper.Spend(price.Address, "address")
}

func (h *host) HumanAddress(canonical []byte) (human, refusal string, err error) {
	if len(canonical) != 20 && len(canonical) != 32 {
		return "", "invalid address", h.keeper.Spend(price.Address, "address")
	}
	return tx.EncodeAddress(h.keeper.Prefix, canonical), "", h.keeper.Spend(price.Address, "address")
}

func (h *host) Scan(from, to []byte, reverse bool) (engine.Iterator, error) {
	start, end, prefixBytes := storageRange(h.contract.Raw, from, to)
	cursor, err := h.keeper.OpenCursor(start, end, reverse)
	if err != nil {
		return nil, err
	}
	return &iterator{h, cursor, prefixBytes}, nil
}

type iterator struct {
	host        *host
	cursor      *kv.Cursor
	prefixBytes int
}

func (it *iterator) Next() (key, value []byte, ok bool, err error) {
	h := it.host
	if !slices.Contains(h.active, it) {
		if err := h.keeper.ChargeSeek(it.cursor); err != nil {
			return nil, nil, false, err
		}
		if len(h.active) == maxActiveIterators {
			h.active[0].Close()
		}
		h.active = append(h.active, it)
	}
	entry, ok, err := h.keeper.Step(it.cursor)
	if ok && len(entry.Key) == it.prefixBytes && h.keeper.Has(rules.WasmdBoundary) {
		entry, ok, err = h.keeper.Step(it.cursor) // the first rules could store an empty key, which would read as the end
	}
	if !ok {
		it.Close()
		return nil, nil, false, err
	}
	h.keeper.Key = append(h.keeper.Key[:0], entry.Key[it.prefixBytes:]...)
	return h.keeper.Key, entry.Value, true, nil
}

func (it *iterator) Close() {
	it.cursor.Pause()
	it.host.active = slices.DeleteFunc(it.host.active, func(other *iterator) bool { return other == it })
}
