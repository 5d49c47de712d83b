// Package testport gives a test loopback ports that stay its own, also while nothing listens on them.
package testport

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwait"
)

// The blocks lie below the range from which the system hands out ports.
const (
	lowest    = 10_000
	blocks    = 150
	blockSize = 100
)

// Reserve returns the first of 99 free ports in a row. It listens on the next one until the test ends,
// which keeps other tests away, also those in other processes.
func Reserve(t testing.TB) (base int) {
	t.Helper()
	testwait.Until(t, "free ports", func() bool {
		base = lowest + blockSize*rand.N(blocks)
		guard, err := net.Listen("tcp", Address(base+blockSize-1))
		if err != nil {
			return false
		}
		t.Cleanup(func() { guard.Close() })
		for port := base; port < base+blockSize-1; port++ {
			listener, err := net.Listen("tcp", Address(port))
			if err != nil {
				return false
			}
			listener.Close()
		}
		return true
	})
	return base
}

// Address returns a port's address on loopback.
func Address(port int) string { return fmt.Sprint("127.0.0.1:", port) }
