package wasm

import "errors"

// ErrOutOfGas ends a call whose meter is spent.
var ErrOutOfGas = errors.New("out of gas")

// Abort is a contract's panic. The message is the contract's own, as valid UTF-8 of bounded length.
type Abort struct{ Message string }

func (a *Abort) Error() string { return "aborted: " + a.Message }

// Trap is a contract's breach of Wasm's rules or of the ABI. The reason is the same on every node.
type Trap struct{ Reason string }

func (t *Trap) Error() string { return t.Reason }

// Fatal is a failure of this node, such as a lack of memory, that others may not share.
// It must never become a transaction's result.
type Fatal struct{ Err error }

func (f *Fatal) Error() string { return "wasm engine: " + f.Err.Error() }
func (f *Fatal) Unwrap() error { return f.Err }
