package memory

import (
	"encoding/binary"
	"os"
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A write to a private mapping gives the process a page of its own, which then is in memory or in
// swap for as long as we keep it. So a page that is the file's, or nowhere, has not been written.
// /proc/self/pagemap has an entry for each page that says which it is.
const (
	entryBytes = 8

	pagePresent = 1 << 63
	pageSwapped = 1 << 62
	pageOfFile  = 1 << 61

	// shedEvery is the number of resets after which a mapping gives up its own pages.
	// Each costs a copy at every reset, also if only one rare call wrote it.
	shedEvery = 512
)

func maybeWritten(entry uint64) bool {
	return entry&pageSwapped != 0 || entry&(pagePresent|pageOfFile) == pagePresent
}

// pagemap is a bare descriptor, because os.File would take a lock that all workers share.
var pagemap = sync.OnceValues(func() (int, error) {
	return unix.Open("/proc/self/pagemap", unix.O_RDONLY|unix.O_CLOEXEC, 0)
})

// CanTrack reports whether this system tells which pages were written.
// It tries that out, since sandboxes and emulators may answer with nonsense.
func CanTrack() bool { return canTrack() }

var canTrack = sync.OnceValue(func() bool {
	one := slices.Repeat([]byte{1}, pageBytes)
	image := &Image{size: 4 * pageBytes, pages: [][]byte{one, one, nil, nil}}
	image.file = image.share()
	defer image.Close()
	m := image.mapPrivately()
	if m == nil {
		return false
	}
	defer m.close()
	want := []bool{false, true, false, true, false, true}
	for page, write := range want {
		if write {
			m.bytes[page*pageBytes] = m.bytes[0] + 1
		}
	}
	if !m.readEntries(len(want)) {
		return false
	}
	for page, write := range want {
		if m.written(page) != write {
			return false
		}
	}
	return true
})

// share returns a file in memory with the image's content, or nil.
func (i *Image) share() *os.File {
	descriptor, err := unix.MemfdCreate("contract", unix.MFD_CLOEXEC)
	if err != nil {
		return nil
	}
	file := os.NewFile(uintptr(descriptor), "contract")
	err = file.Truncate(int64(i.size))
	for n, page := range i.pages {
		if page != nil && err == nil {
			_, err = file.WriteAt(page, int64(n*pageBytes))
		}
	}
	if err != nil {
		file.Close()
		return nil
	}
	return file
}

// A mapping is MaxBytes long: a private view of an image's file, and then anonymous zeros.
type mapping struct {
	bytes   []byte
	entries []byte // of the pagemap, as last read
	resets  int
}

// mapPrivately returns nil if the system refuses.
func (i *Image) mapPrivately() *mapping {
	if i.file == nil {
		return nil
	}
	const access = unix.PROT_READ | unix.PROT_WRITE
	base, err := unix.MmapPtr(-1, 0, nil, MaxBytes, access, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_NORESERVE)
	if err != nil {
		return nil
	}
	m := &mapping{bytes: unsafe.Slice((*byte)(base), MaxBytes)}
	// A huge page would make 2 MiB count as written. Kernels without them refuse this advice.
	_ = unix.Madvise(m.bytes, unix.MADV_NOHUGEPAGE)
	if i.size > 0 {
		if _, err := unix.MmapPtr(int(i.file.Fd()), 0, base, uintptr(i.size), access, unix.MAP_PRIVATE|unix.MAP_FIXED); err != nil {
			m.close()
			return nil
		}
	}
	return m
}

func (m *mapping) close() {
	_ = unix.MunmapPtr(unsafe.Pointer(&m.bytes[0]), MaxBytes) // fails only for a wrong address
}

func (m *mapping) readEntries(pages int) bool {
	descriptor, err := pagemap()
	if err != nil {
		return false
	}
	m.entries = slices.Grow(m.entries[:0], pages*entryBytes)[:pages*entryBytes]
	first := int64(uintptr(unsafe.Pointer(&m.bytes[0])) / uintptr(pageBytes))
	n, err := unix.Pread(descriptor, m.entries, first*entryBytes)
	return err == nil && n == len(m.entries)
}

func (m *mapping) written(page int) bool {
	return maybeWritten(binary.NativeEndian.Uint64(m.entries[page*entryBytes:]))
}

// shed returns the bytes [from, to) to what was mapped there.
func (m *mapping) shed(from, to int) bool {
	return unix.Madvise(m.bytes[from:to], unix.MADV_DONTNEED) == nil
}

// restoreWritten resets a mapped memory's content, and reports whether the kernel went along.
func (m *Memory) restoreWritten() bool {
	if m.mapping.resets++; m.mapping.resets%shedEvery == 0 {
		return m.mapping.shed(0, MaxBytes)
	}
	kept := min(m.size, m.Footprint())
	if kept < m.size && !m.mapping.shed(kept, m.size) {
		return false
	}
	pages := kept / pageBytes
	if !m.mapping.readEntries(pages) {
		return false
	}
	for from := 0; from < pages; from++ {
		to := from
		for to < pages && m.mapping.written(to) {
			to++
		}
		m.restore(from, to)
		from = to
	}
	return true
}
