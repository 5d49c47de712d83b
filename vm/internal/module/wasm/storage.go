package wasm

import (
	"bytes"
	"slices"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/price"
)

func (k *Keeper) readStorage(contract, key []byte) (value []byte, exists bool, err error) {
	if err := k.Spend(price.Read+price.ReadByte*uint64(len(key)), "ReadFlat"); err != nil {
		return nil, false, err
	}
	k.Key = schema.AppendStorageKey(k.Key[:0], contract, key)
	value, exists = k.Store.Get(k.Key)
	return value, exists, k.Spend(price.ReadByte*uint64(len(value)), "ReadPerByte")
}

func (k *Keeper) writeStorage(contract, key, value []byte) error {
	kept := price.WriteByte * uint64(len(key)+len(value))
	if err := k.Pay(price.Write+kept, price.WriteFootprint+kept, "WritePerByte"); err != nil {
		return err
	}
	k.Key = schema.AppendStorageKey(k.Key[:0], contract, key)
	k.Store.Set(k.Key, bytes.Clone(value))
	return nil
}

func (k *Keeper) removeStorage(contract, key []byte) error {
	if err := k.Spend(price.Write+price.RemoveByte*uint64(len(key)), "Delete"); err != nil {
		return err
	}
	k.Key = schema.AppendStorageKey(k.Key[:0], contract, key)
	k.Store.Delete(k.Key)
	return nil
}

// storageRange turns a contract's bounds, which are open if nil, into keys of the state that all start
// with the same prefixBytes.
func storageRange(contract, from, to []byte) (start, end []byte, prefixBytes int) {
	prefix := schema.AppendStorageKey(nil, contract, nil)
	if end = slices.Concat(prefix, to); to == nil {
		end = kv.PrefixEnd(prefix)
	}
	return slices.Concat(prefix, from), end, len(prefix)
}
