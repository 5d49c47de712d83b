package vm

// Prune gives up the state of the heights below the given one, but never the latest. Queries and
// snapshots that have begun are not affected. Call it every few seconds rather than at every height.
func (v *VM) Prune(below uint64) error { return v.store.Prune(below) }

// Walk visits the state's keys at a retained height in order, from start on, until visit returns
// false. Two nodes that compare their walks find the first key on which they differ.
func (v *VM) Walk(height uint64, start []byte, visit func(key, value []byte) bool) error {
	return v.store.Walk(height, start, visit)
}
