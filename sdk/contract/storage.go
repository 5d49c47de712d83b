package contract

import "github.com/dittochain/ditto/sdk/contract/internal/typedjson"

// An Item is one stored value, kept as JSON under its name. Declare it as a
// package variable, with a name that no other Item has.
type Item[T any] struct {
	key   []byte
	codec *typedjson.Codec
}

// NewItem returns the item with the given name. It reads nothing yet.
func NewItem[T any](name string) Item[T] {
	return Item[T]{[]byte(checkedName(name)), typedjson.For[T]()}
}

// Get returns the value, or the zero T if there is none.
func (i Item[T]) Get(ctx Reader) T {
	value, _ := i.Lookup(ctx)
	return value
}

// Lookup returns the value, and whether there is one. It panics if what is
// stored is not a T, as after a migration that changed the type.
func (i Item[T]) Lookup(ctx Reader) (value T, found bool) {
	data := ctx.view().host.Read(i.key)
	if data == nil {
		return value, false
	}
	return i.decode(data), true
}

// Set stores the value.
func (i Item[T]) Set(ctx *Context, value T) {
	ctx.host.Write(i.key, i.codec.Append(newBuffer(), &value))
}

// Delete removes the value, if there is one.
func (i Item[T]) Delete(ctx *Context) { ctx.host.Remove(i.key) }

func (i Item[T]) decode(data []byte) (value T) {
	if err := i.codec.Decode(data, &value, leniently); err != nil {
		panic(wrap("the value stored under "+typedjson.Quote(string(i.key))+" has another type", err))
	}
	return value
}

// checkedName keeps items apart from maps, whose keys start with the two-byte
// length of a name and so with a zero.
func checkedName(name string) string {
	if name == "" || name[0] == 0 || len(name) > 255 {
		panic("a storage name has 1 to 255 bytes and does not start with a zero byte")
	}
	return name
}
