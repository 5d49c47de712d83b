// Package ditto holds the source that dittod carries. The node is in cmd/dittod,
// and the packages for its users are under sdk.
package ditto

import (
	"embed"
	"io/fs"
)

// A file can embed only what lies below it, which is why this one is here.
//
//go:embed sdk/contract sdk/internal/bech32 contracts/counter/*.go
var source embed.FS

// ContractSource returns the contract SDK and the counter, at their paths in
// this module. From these "dittod contract new" writes a project.
func ContractSource() fs.FS { return source }
