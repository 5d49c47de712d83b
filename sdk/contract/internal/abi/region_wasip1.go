package abi

import (
	"encoding/binary"
	"unsafe"
)

// A region is how bytes cross the border. The host reads the three numbers,
// and data keeps the bytes from the garbage collector.
type region struct {
	offset, capacity, length uint32
	data                     []byte
}

// point makes r describe data, and returns the address of r.
func (r *region) point(data []byte) uint32 {
	r.data = data
	if len(data) == 0 {
		r.data = nothing[:0] // the host refuses an offset of 0
	}
	r.offset = uint32(uintptr(unsafe.Pointer(unsafe.SliceData(r.data))))
	r.capacity, r.length = uint32(len(data)), uint32(len(data))
	return r.address()
}

func (r *region) address() uint32 { return uint32(uintptr(unsafe.Pointer(r))) }

var (
	nothing [1]byte
	// arguments carry the arguments of an import. They are not on a stack,
	// because a stack may move when the host calls allocate.
	arguments [3]region
	// result carries what an entry point returns.
	result region
	// lent holds the regions that the host has allocated and we have not taken.
	lent = make([]*region, 0, 8)
	// spare holds regions that were taken, to be lent again.
	spare = []*region{{}, {}, {}, {}}
)

//go:wasmexport allocate
func allocate(size uint32) uint32 {
	if len(spare) == 0 {
		spare = append(spare, new(region))
	}
	r := spare[len(spare)-1]
	spare = spare[:len(spare)-1]
	lent = append(lent, r)
	address := r.point(make([]byte, size))
	r.length = 0
	return address
}

//go:wasmexport deallocate
func deallocate(address uint32) { take(address) }

// take returns the bytes of a region that the host filled, or nil for address 0.
func take(address uint32) []byte {
	for i, r := range lent {
		if r.address() == address {
			lent[i] = lent[len(lent)-1]
			lent, spare = lent[:len(lent)-1], append(spare, r)
			return r.data[:r.length]
		}
	}
	return nil
}

// joinSections puts each section's length after it, in four bytes.
func joinSections(sections [][]byte) (joined []byte) {
	for _, section := range sections {
		joined = binary.BigEndian.AppendUint32(append(joined, section...), uint32(len(section)))
	}
	return joined
}

// cutSection takes the last section off joined.
func cutSection(joined []byte) (rest, section []byte) {
	end := len(joined) - 4
	start := end - int(binary.BigEndian.Uint32(joined[end:]))
	return joined[:start], joined[start:end]
}
