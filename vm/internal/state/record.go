package state

import (
	"encoding/binary"
	"math/bits"
)

// A record is one version of a key: the height that wrote it, some shortcuts, and the value.
// Nil stands for an absent key.
//
// The undo log of that height holds the version before. To spare a reader of an old height from
// visiting every version, heights are grouped into nested eras of 16, 256, 4,096 and so on, and the
// shortcuts name the key's first write in each era that the record is in. A reader thus takes at most
// 16 steps for each size of era.
type record []byte

const (
	eraBits      = 4
	maxShortcuts = 64 / eraBits
)

// commonEra returns the size, as a level, of the smallest era that holds both heights.
func commonEra(a, b uint64) int { return (bits.Len64(a^b) + eraBits - 1) / eraBits }

func (r record) height() uint64 {
	height, _ := binary.Uvarint(r)
	return height
}

func (r record) value() []byte {
	_, n := binary.Uvarint(r)
	return r[n+1+int(r[n]):]
}

// writes appends the heights of the shortcuts and of the record itself, oldest first.
func (r record) writes(heights []uint64) []uint64 {
	height, n := binary.Uvarint(r)
	for shortcuts := r[n+1:][:r[n]]; len(shortcuts) > 0; {
		age, size := binary.Uvarint(shortcuts)
		heights, shortcuts = append(heights, height-age), shortcuts[max(size, 1):]
	}
	return append(heights, height)
}

// writeAfter returns the earliest write above height that the record knows of. Its own must be one.
func (r record) writeAfter(height uint64) uint64 {
	var buffer [maxShortcuts + 1]uint64
	writes := r.writes(buffer[:0])
	for writes[0] <= height {
		writes = writes[1:]
	}
	return writes[0]
}

// appendRecord appends the version that follows previous.
func appendRecord(b []byte, previous record, height uint64, value []byte) []byte {
	b = append(binary.AppendUvarint(b, height), 0)
	if previous != nil {
		var buffer [maxShortcuts + 1]uint64
		start, covered := len(b), maxShortcuts+1
		for _, write := range previous.writes(buffer[:0]) {
			if era := commonEra(write, height); era < covered {
				b, covered = binary.AppendUvarint(b, height-write), era
			}
		}
		b[start-1] = byte(len(b) - start)
	}
	return append(b, value...)
}
