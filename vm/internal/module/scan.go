package module

import (
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/price"
)

// OpenCursor charges for a cursor over a range of keys.
func (c *Context) OpenCursor(start, end []byte, reverse bool) (*kv.Cursor, error) {
	if err := c.Spend(price.Scan+price.ReadByte*uint64(len(start)+len(end)), "IterOpen"); err != nil {
		return nil, err
	}
	return c.Store.Scan(start, end, reverse), nil
}

// ChargeSeek charges for a cursor's first step, or its first after a pause.
func (c *Context) ChargeSeek(cursor *kv.Cursor) error {
	return c.Spend(price.Seek+price.ReadByte*uint64(cursor.BoundBytes()), "IterSeek")
}

// Step returns a cursor's next key that exists.
func (c *Context) Step(cursor *kv.Cursor) (kv.Entry, bool, error) {
	for {
		entry, ok := cursor.Next()
		if err := c.Spend(price.Step+price.ReadByte*uint64(entry.ReadBytes), "IterNextFlat"); err != nil {
			return kv.Entry{}, false, err
		}
		if !entry.Deleted {
			return entry, ok, nil
		}
	}
}

// Scan visits a range of keys until visit returns false.
func (c *Context) Scan(start, end []byte, reverse bool, visit func(kv.Entry) bool) error {
	cursor, err := c.OpenCursor(start, end, reverse)
	if err != nil {
		return err
	}
	defer cursor.Pause()
	for err = c.ChargeSeek(cursor); err == nil; {
		var (
			entry kv.Entry
			ok    bool
		)
		if entry, ok, err = c.Step(cursor); !ok || !visit(entry) {
			break
		}
	}
	return err
}
