package abi

import "unsafe"

// escape keeps the compiler from putting warmHeap's objects on the stack.
var escape unsafe.Pointer

// warmHeap leaves the allocator with a half-empty span for each small size. The
// chain starts every call from the state that initialization left, so each
// would otherwise set up the same spans again, for a tenth of its gas.
func warmHeap() {
	const spanBytes, largest = 8192, 512
	for size := 8; size <= largest; size += 8 {
		for _, allocate := range [...]func() unsafe.Pointer{
			func() unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(make([]byte, size))) },
			func() unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(make([]*byte, size/8))) },
		} {
			for range spanBytes / 8 {
				if escape = allocate(); uintptr(escape)%spanBytes < spanBytes/2 {
					break
				}
			}
		}
	}
}
