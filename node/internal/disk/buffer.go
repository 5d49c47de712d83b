package disk

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	writeBufferBytes = 256 << 10
	readBufferBytes  = 64 << 10
)

// tableBuffers has tables written and scanned in large pieces. Pebble makes a system call for every 4 KiB.
type tableBuffers struct{ vfs.FS }

// isTable recognises the files that pebble writes once, from start to end, and reads only after syncing them.
func isTable(name string) bool {
	return strings.HasSuffix(name, ".sst") || strings.HasSuffix(name, ".blob")
}

func (b tableBuffers) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := b.FS.Create(name, category)
	if err != nil || !isTable(name) {
		return file, err
	}
	return tableWriter{file, bufio.NewWriterSize(file, writeBufferBytes)}, nil
}

func (b tableBuffers) Open(name string, options ...vfs.OpenOption) (vfs.File, error) {
	file, err := b.FS.Open(name, options...)
	if err != nil || !isTable(name) || !slices.Contains(options, vfs.SequentialReadsOption) {
		return file, err
	}
	return &tableScanner{File: file}, nil
}

type tableWriter struct {
	vfs.File
	buffer *bufio.Writer
}

func (w tableWriter) Write(data []byte) (int, error) { return w.buffer.Write(data) }

func (w tableWriter) Sync() error     { return errors.Join(w.buffer.Flush(), w.File.Sync()) }
func (w tableWriter) SyncData() error { return errors.Join(w.buffer.Flush(), w.File.SyncData()) }
func (w tableWriter) Close() error    { return errors.Join(w.buffer.Flush(), w.File.Close()) }

func (w tableWriter) SyncTo(length int64) (bool, error) {
	if err := w.buffer.Flush(); err != nil {
		return false, err
	}
	return w.File.SyncTo(length)
}

// A tableScanner serves one iterator, and so one goroutine at a time.
type tableScanner struct {
	vfs.File
	buffer []byte
	start  int64 // of the buffer in the file
	next   int64 // where the last read ended
}

func (s *tableScanner) ReadAt(data []byte, offset int64) (int, error) {
	end := offset + int64(len(data))
	follows := offset == s.next
	s.next = end
	if offset >= s.start && end <= s.start+int64(len(s.buffer)) {
		return copy(data, s.buffer[offset-s.start:]), nil
	}
	// An iterator that has scanned once keeps this file, also when it goes on to jump about.
	if !follows || len(data) > readBufferBytes/2 {
		return s.File.ReadAt(data, offset)
	}
	s.buffer = slices.Grow(s.buffer[:0], readBufferBytes)
	n, err := s.File.ReadAt(s.buffer[:readBufferBytes], offset)
	if n < len(data) || err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	s.buffer, s.start = s.buffer[:n], offset
	return copy(data, s.buffer), nil
}
