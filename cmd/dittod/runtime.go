package main

import (
	"os"
	"runtime/debug"
)

// gcPercent trades memory for speed. A node's live heap is small beside what passes through it, so at
// Go's default the collector would run many times a second under load.
const gcPercent = 300

// tuneRuntime sets the process up for running nodes, unless the operator has.
func tuneRuntime() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
}
