// Package state keeps the chain's keys and values in pebble, with a Merkle root for each height.
//
// A changed key costs one random write. Everything else is sequential, or is put off and shared:
//
//   - Each key has one record, with its latest value. Reads never walk a tree or pass old versions.
//   - Each block appends an undo log with the records that it replaced. A read at an old height
//     follows a key back through those logs, and pruning deletes them as one range.
//   - The Merkle tree's branches live in memory, about 9 bytes for each key. Its buckets are cached
//     and written back by a sweep that circles the tree. Whatever the sweep had not reached when the
//     process ended, Open works out again from the keys in the undo logs.
//   - Proofs and snapshots use a copy-on-write fork of the tree, wound back through the undo logs.
//
// One goroutine calls Stage and Committed. Everything else may be called beside it.
package state
