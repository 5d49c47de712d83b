//go:build unix

package wasmtest

import (
	"syscall"
	"time"
)

// CPUTime returns the processor time that this process has used. On a shared machine it is steadier than the clock.
func CPUTime() time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		panic(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
