// Package memory holds contracts' linear memories, and resets them exactly to an image.
//
// On Linux a memory is a private mapping of its image, and a reset restores only the pages that the
// kernel reports as written. Elsewhere it lies on the Go heap, and a reset rewrites all of it.
package memory

import (
	"bytes"
	"os"
	"slices"
)

const (
	// MaxBytes is the most that a memory can hold.
	MaxBytes = 32 << 20
	// KeptBytes is how much growth beyond its image a memory keeps resident across a reset.
	KeptBytes = 1 << 20
)

var (
	pageBytes = os.Getpagesize()
	zeroPage  = make([]byte, pageBytes)
)

// Image is the content that memories start from. It is safe for concurrent use.
type Image struct {
	size  int
	pages [][]byte // nil for a page of zeros
	file  *os.File // holds the same bytes, if writes can be tracked
	held  int
}

// NewImage copies content, whose length is a multiple of 64 KiB.
// With track unset, or on a system that cannot track writes, its memories lie on the heap.
func NewImage(content []byte, track bool) *Image {
	image := &Image{size: len(content)}
	for page := range slices.Chunk(content, pageBytes) {
		if bytes.Equal(page, zeroPage) {
			page = nil
		}
		image.pages = append(image.pages, slices.Clone(page))
		image.held += len(page)
	}
	if track && CanTrack() {
		image.file = image.share()
	}
	return image
}

// Footprint returns the most bytes that the image occupies.
func (i *Image) Footprint() int { return i.held + i.size }

// Footprints bounds, on any system, the Footprint of an image and of one of its memories. Of the image's
// size, at most written bytes lie in pieces of 64 KiB that are not all zeros.
func Footprints(size, written uint64) (image, memory uint64) {
	return size + min(size, written), size + KeptBytes
}

// Close frees the image. Memories that were opened from it stay valid.
func (i *Image) Close() {
	if i.file != nil {
		i.file.Close()
	}
}

// Open returns a memory that holds the image.
func (i *Image) Open() *Memory {
	m := &Memory{image: i, size: i.size}
	if m.mapping = i.mapPrivately(); m.mapping != nil {
		m.buffer = m.mapping.bytes
		return m
	}
	m.buffer = make([]byte, i.size+KeptBytes)
	m.restoreAll()
	return m
}

// Memory is one linear memory. Every byte of its buffer beyond its size is zero.
type Memory struct {
	image   *Image
	buffer  []byte
	size    int
	mapping *mapping // nil on the heap
}

// Blank returns an empty memory on the heap.
func Blank() *Memory { return &Memory{image: new(Image), buffer: []byte{}} }

// Bytes returns the content. Grow and Reset may move it.
func (m *Memory) Bytes() []byte { return m.buffer[:m.size:m.size] }

// Grow appends zeros until the memory has size bytes, at most MaxBytes.
func (m *Memory) Grow(size int) {
	if size > len(m.buffer) {
		grown := make([]byte, min(2*size, MaxBytes))
		copy(grown, m.Bytes())
		m.buffer = grown
	}
	m.size = size
}

// Footprint returns the most bytes that the memory occupies after a reset.
func (m *Memory) Footprint() int { return m.image.size + KeptBytes }

// Reset gives the memory its image's size and content again.
func (m *Memory) Reset() {
	switch {
	case m.mapping == nil && len(m.buffer) > m.Footprint():
		m.buffer, m.size = make([]byte, m.Footprint()), m.image.size
		m.restoreAll()
	case m.mapping == nil || !m.restoreWritten():
		m.restoreAll()
	}
	m.size = m.image.size
}

func (m *Memory) restoreAll() { m.restore(0, m.size/pageBytes) }

// restore rewrites the pages [from, to).
func (m *Memory) restore(from, to int) {
	pages := m.image.pages
	for from < to {
		end := from
		for end < to && (end >= len(pages) || pages[end] == nil) {
			end++
		}
		clear(m.buffer[from*pageBytes : end*pageBytes])
		if end < to {
			copy(m.buffer[end*pageBytes:], pages[end])
		}
		from = end + 1
	}
}

// Close frees the memory. Slices of it must not be used afterwards.
func (m *Memory) Close() {
	if m.mapping != nil {
		m.mapping.close()
	}
	*m = Memory{}
}
