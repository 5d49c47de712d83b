//go:build !wasip1

package abi

// Serve does nothing outside a Wasm build, where tests run programs directly.
func Serve(*Program) {}
