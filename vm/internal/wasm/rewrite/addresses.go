package rewrite

// addresses tells when a load surely has the address of an earlier one, but for its offset, and so need not
// wait for another load. Places are offsets in the function's code, and 0 is nowhere.
type addresses struct {
	origins []origin // of the operands
	loaded  []int    // where each local's present value was first a load's address, on every path that leads here
}

// An origin is the local that an operand was read from, and where. Other operands have the zero value.
type origin struct{ local, at int }

func (a *addresses) reset(locals int) { a.loaded = append(a.loaded[:0], make([]int, locals)...) }

// forget drops the loads from a place on, since some path has gone around them.
func (a *addresses) forget(from int) {
	for i, at := range a.loaded {
		if at >= from {
			a.loaded[i] = 0
		}
	}
}

// noteOrigin describes the operand on top.
func (w *walker) noteOrigin(o origin) {
	w.addresses.origins = append(w.addresses.origins[:len(w.operands)-1], o)
}

// loadedBefore takes the operand that was just popped as a load's address. The code must not be dead.
func (w *walker) loadedBefore() bool {
	o := w.addresses.origins[len(w.operands)]
	if o.at == 0 || o.at <= w.lastSet[o.local] {
		return false
	}
	first := &w.addresses.loaded[o.local]
	if *first != 0 {
		return true
	}
	*first = w.at
	return false
}
