package exec

import (
	"bytes"
	"slices"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/price"
)

func (r *Runner) readStorage(contract, key []byte) (value []byte, exists bool, err error) {
	if err := r.charge(price.Read+price.ReadByte*uint64(len(key)), "ReadFlat"); err != nil {
		return nil, false, err
	}
	r.key = schema.AppendStorageKey(r.key[:0], contract, key)
	value, exists = r.Store.Get(r.key)
	return value, exists, r.charge(price.ReadByte*uint64(len(value)), "ReadPerByte")
}

func (r *Runner) writeStorage(contract, key, value []byte) error {
	if err := r.charge(price.Write+price.WriteByte*uint64(len(key)+len(value)), "WritePerByte"); err != nil {
		return err
	}
	r.key = schema.AppendStorageKey(r.key[:0], contract, key)
	r.Store.Set(r.key, bytes.Clone(value))
	return nil
}

func (r *Runner) removeStorage(contract, key []byte) error {
	if err := r.charge(price.Write+price.RemoveByte*uint64(len(key)), "Delete"); err != nil {
		return err
	}
	r.key = schema.AppendStorageKey(r.key[:0], contract, key)
	r.Store.Delete(r.key)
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

func (r *Runner) openCursor(start, end []byte, reverse bool) (*kv.Cursor, error) {
	if err := r.charge(price.Scan+price.ReadByte*uint64(len(start)+len(end)), "IterOpen"); err != nil {
		return nil, err
	}
	return r.Store.Scan(start, end, reverse), nil
}

// chargeSeek charges for a cursor's first step, or its first after a pause.
func (r *Runner) chargeSeek(cursor *kv.Cursor) error {
	return r.charge(price.Seek+price.ReadByte*uint64(cursor.BoundBytes()), "IterSeek")
}

// step returns a cursor's next key that exists.
func (r *Runner) step(cursor *kv.Cursor) (kv.Entry, bool, error) {
	for {
		entry, ok := cursor.Next()
		if err := r.charge(price.Step+price.ReadByte*uint64(entry.ReadBytes), "IterNextFlat"); err != nil {
			return kv.Entry{}, false, err
		}
		if !entry.Deleted {
			return entry, ok, nil
		}
	}
}

// scan visits a range of keys until visit returns false.
func (r *Runner) scan(start, end []byte, reverse bool, visit func(kv.Entry) bool) error {
	cursor, err := r.openCursor(start, end, reverse)
	if err != nil {
		return err
	}
	defer cursor.Pause()
	for err = r.chargeSeek(cursor); err == nil; {
		var (
			entry kv.Entry
			ok    bool
		)
		if entry, ok, err = r.step(cursor); !ok || !visit(entry) {
			break
		}
	}
	return err
}
