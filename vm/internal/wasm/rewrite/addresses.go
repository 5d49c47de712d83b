package rewrite

// addresses tells when a load or a store surely has the address of an earlier one, but for its offset.
// The compiler has checked that address already, and a load from it need not wait for another load.
// Places are offsets in the function's code, and 0 is nowhere.
type addresses struct {
	origins []origin // of the operands
	uses    []use    // of the locals
}

// An origin is the local that an operand was read from, and where. Other operands have the zero value.
type origin struct{ local, at int }

// A use says where a local's present value was first an address, on every path that leads here.
type use struct{ accessed, loaded int }

func (a *addresses) reset(locals int) { a.uses = append(a.uses[:0], make([]use, locals)...) }

// forget drops the uses from a place on, since some path has gone around them.
func (a *addresses) forget(from int) {
	for i := range a.uses {
		u := &a.uses[i]
		if u.accessed >= from {
			u.accessed = 0
		}
		if u.loaded >= from {
			u.loaded = 0
		}
	}
}

// noteOrigin describes the operand on top.
func (w *walker) noteOrigin(o origin) {
	w.addresses.origins = append(w.addresses.origins[:len(w.operands)-1], o)
}

// noteAddress takes the operand that was just popped as an address, and returns its earlier use.
// The code must not be dead.
func (w *walker) noteAddress(load bool) use {
	o := w.addresses.origins[len(w.operands)]
	if o.at == 0 || o.at <= w.lastSet[o.local] {
		return use{}
	}
	u := &w.addresses.uses[o.local]
	before := *u
	if u.accessed == 0 {
		u.accessed = w.at
	}
	if u.loaded == 0 && load {
		u.loaded = w.at
	}
	return before
}
