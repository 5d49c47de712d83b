package wasm

import (
	"encoding/binary"
	"math"
	"slices"
)

// A region is how bytes cross the border: three little-endian u32 in the contract's memory.
type region struct{ offset, capacity, length uint64 }

const (
	regionBytes  = 12
	sectionBytes = 4 // of the big-endian length that follows each section of a list
)

// span returns length bytes of memory. They are valid until the contract runs again.
func (in *instance) span(pointer, length uint64) []byte {
	memory, offset := in.memory.Bytes(), uint64(uint32(pointer))
	if offset+length > uint64(len(memory)) {
		in.trap("the contract passed a pointer outside its memory: %d bytes at %d", length, offset)
	}
	return memory[offset : offset+length : offset+length]
}

func (in *instance) region(pointer uint64) region {
	fields := in.span(pointer, regionBytes)
	field := func(i int) uint64 { return uint64(binary.LittleEndian.Uint32(fields[4*i:])) }
	r := region{field(0), field(1), field(2)}
	if r.offset == 0 || r.length > r.capacity || r.offset+r.capacity > math.MaxUint32 {
		in.trap("the contract passed an invalid region: offset %d, capacity %d, length %d", r.offset, r.capacity, r.length)
	}
	return r
}

// read returns a region's bytes, as a span.
func (in *instance) read(pointer uint64, what string, most uint64) []byte {
	r := in.region(pointer)
	if r.length > most {
		in.trap("the %s has %d bytes, over the limit of %d", what, r.length, most)
	}
	in.charge(r.length / bytesPerGas)
	return in.span(r.offset, r.length)
}

// reserve sets a region's length, and returns its bytes as a span.
func (in *instance) reserve(pointer uint64, length int) []byte {
	r := in.region(pointer)
	if uint64(length) > r.capacity {
		in.trap("the contract passed a region of %d bytes for %d", r.capacity, length)
	}
	in.charge(uint64(length) / bytesPerGas)
	binary.LittleEndian.PutUint32(in.span(pointer, regionBytes)[8:], uint32(length))
	return in.span(r.offset, uint64(length))
}

func (in *instance) write(pointer uint64, data []byte) { copy(in.reserve(pointer, len(data)), data) }

// allocate has the contract make a region. Meanwhile it cannot call the chain, so this never recurses.
func (in *instance) allocate(length int) uint64 {
	in.charge(gasAllocate)
	in.allocating = true
	pointer := uint64(uint32(in.enter(allocateExport, uint64(length))))
	in.allocating = false
	if pointer == 0 {
		in.trap("the contract's allocate returned a null pointer")
	}
	return pointer
}

// give copies data, which must not be a span, into a new region.
func (in *instance) give(data []byte) uint64 {
	pointer := in.allocate(len(data))
	in.write(pointer, data)
	return pointer
}

// giveEntry is give for a list of two sections.
func (in *instance) giveEntry(key, value []byte) uint64 {
	length := len(key) + len(value) + 2*sectionBytes
	pointer := in.allocate(length)
	list := in.reserve(pointer, length)[:0]
	for _, section := range [][]byte{key, value} {
		list = binary.BigEndian.AppendUint32(append(list, section...), uint32(len(section)))
	}
	return pointer
}

// readList returns the sections of a region, as spans.
func (in *instance) readList(pointer uint64, what string, most uint64) (sections [][]byte) {
	for rest := in.read(pointer, what, most); len(rest) > 0; {
		end := len(rest) - sectionBytes
		if end < 0 || uint64(binary.BigEndian.Uint32(rest[end:])) > uint64(end) {
			in.trap("the %s is malformed", what)
		}
		in.charge(gasHostCall)
		start := end - int(binary.BigEndian.Uint32(rest[end:]))
		sections, rest = append(sections, rest[start:end]), rest[:start]
	}
	slices.Reverse(sections)
	return sections
}
