// Package testwait lets tests wait for a condition instead of a time.
package testwait

import (
	"testing"
	"time"
)

// deadline only ends a test that is stuck, so it allows for a heavily loaded machine.
const deadline = 2 * time.Minute

// Until polls done until it holds, and fails the test if it never does.
func Until(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > deadline {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
