// Package wasmvm compares our engine with wasmvm, the library that wasmd runs contracts on.
// It is a module of its own because wasmvm needs cgo. Run it with make wasmvm.
package wasmvm
