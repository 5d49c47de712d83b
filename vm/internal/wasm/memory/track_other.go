//go:build !linux

package memory

import "os"

// CanTrack reports whether this system tells which pages were written.
func CanTrack() bool { return false }

type mapping struct{ bytes []byte }

func (*mapping) close()               {}
func (*Image) share() *os.File        { return nil }
func (*Image) mapPrivately() *mapping { return nil }
func (*Memory) restoreWritten() bool  { return false }
