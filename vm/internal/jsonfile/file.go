// Package jsonfile reads a JSON document that is larger than memory, with its members in any order.
//
// It passes over the input once, checks it, and copies it to disk without its spaces. On the way it notes where
// each large value ends, so that afterwards a reader can step over any value without reading much.
package jsonfile

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	tokens "github.com/go-json-experiment/json/jsontext"

	"github.com/dittochain/ditto/internal/textfile"
)

const (
	// MaxValueBytes bounds a string, and any value that is asked for whole.
	MaxValueBytes = 32 << 20
	// Values of more than smallBytes are noted, down to maxDepth levels. No reader can go deeper.
	smallBytes = 64 << 10
	maxDepth   = 16
)

var errLongToken = fmt.Errorf("a value is longer than %d MiB", MaxValueBytes>>20)

// Disk holds the copy.
type Disk interface {
	io.Writer
	io.ReaderAt
}

// File is a valid document. It keeps the first fault of any reader, after which all values are empty.
type File struct {
	// Advanced, if set, is told of how many more bytes the readers have got through.
	Advanced func(bytes int64)

	ctx  context.Context
	disk io.ReaderAt
	size int64
	ends map[int64]int64 // of the large values, by their starts
	err  error
}

// Read takes a document in UTF-8 or UTF-16, which may be gzipped. Once ctx ends, so does all reading.
func Read(ctx context.Context, input io.Reader, disk Disk) (*File, error) {
	text, err := unpack(input)
	if err != nil {
		return nil, err
	}
	c := copier{File: &File{ctx: ctx, disk: disk, ends: map[int64]int64{}}, text: text, out: bufio.NewWriterSize(disk, 1<<20)}
	// Contracts' messages stand in an export as they were sent, and may have both.
	c.decoder = tokens.NewDecoder(&c, tokens.AllowDuplicateNames(true), tokens.AllowInvalidUTF8(true))
	if err := cmp.Or(c.copy(), ctx.Err()); err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return c.File, c.out.Flush()
}

func unpack(input io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(input, 256<<10)
	if start, err := buffered.Peek(2); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	} else if string(start) != "\x1f\x8b" {
		return textfile.Stream(buffered), nil
	}
	plain, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("its gzip header is damaged or cut short: %w", err)
	}
	return textfile.Stream(plain), nil
}

type copier struct {
	*File
	text    io.Reader
	decoder *tokens.Decoder
	out     *bufio.Writer
	starts  [maxDepth]int64 // of the values that are open
	read    int64
	lines   int
	faulted error // of text
}

// Read feeds the decoder, which holds a whole token in memory.
func (c *copier) Read(p []byte) (n int, err error) {
	if c.read-c.decoder.InputOffset() > MaxValueBytes {
		err = errLongToken
	} else if err = c.ctx.Err(); err == nil {
		n, err = c.text.Read(p[:min(len(p), 1<<20)])
	}
	if c.read, c.lines = c.read+int64(n), c.lines+bytes.Count(p[:n], []byte("\n")); !errors.Is(err, io.EOF) {
		c.faulted = cmp.Or(c.faulted, err)
	}
	return n, err
}

func (c *copier) copy() error {
	if kind := c.decoder.PeekKind(); c.faulted != nil {
		return c.explain(c.faulted)
	} else if c.read == 0 {
		return errors.New("it is empty")
	} else if kind != '{' {
		return fmt.Errorf("it must be a JSON object, but starts with %.24q", c.decoder.UnreadBuffer())
	}
	for more := true; more; more = c.decoder.StackDepth() > 0 {
		if err := c.copyToken(); err != nil {
			return err
		}
	}
	// Reading to the end also has gzip check its sum.
	rest, err := io.ReadAll(io.LimitReader(io.MultiReader(bytes.NewReader(c.decoder.UnreadBuffer()), c.text), smallBytes))
	if err != nil {
		return c.explain(err)
	} else if text := bytes.Trim(rest, " \t\r\n\x1a"); len(text) > 0 || len(rest) == smallBytes {
		return fmt.Errorf("%.24q follows the end of the JSON, at byte %d", text, c.decoder.InputOffset())
	}
	return nil
}

func (c *copier) copyToken() (err error) {
	kind, depth := c.decoder.PeekKind(), c.decoder.StackDepth()
	opens, closes := kind == '{' || kind == '[', kind == '}' || kind == ']'
	if within, before := c.decoder.StackIndex(depth); before > 0 && !closes {
		separator := byte(',')
		if within == '{' && before%2 == 1 {
			separator = ':'
		}
		_ = c.out.WriteByte(separator) // a fault shows at the next write
		c.size++
	}
	var token []byte
	if opens || closes {
		_, err = c.decoder.ReadToken()
		token = append(c.out.AvailableBuffer(), byte(kind))
	} else {
		token, err = c.decoder.ReadValue()
	}
	if err != nil {
		return c.explain(err)
	}
	start := c.size
	switch c.size += int64(len(token)); {
	case opens && depth < maxDepth:
		c.starts[depth] = start
	case closes && depth <= maxDepth:
		start = c.starts[depth-1]
	}
	if c.size-start > smallBytes {
		c.ends[start] = c.size
	}
	_, err = c.out.Write(token)
	return err
}

// explain says where the input went wrong.
func (c *copier) explain(err error) error {
	at, pointer := c.decoder.InputOffset(), c.decoder.StackPointer()
	if syntax, is := errors.AsType[*tokens.SyntacticError](err); is {
		at, pointer, err = syntax.ByteOffset, syntax.JSONPointer, syntax.Err
	}
	if err = cmp.Or(c.faulted, err); errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		at, err = c.read, errors.New("the file is cut short")
	}
	unread := c.decoder.UnreadBuffer()
	line := 1 + c.lines - bytes.Count(unread[min(max(at-c.decoder.InputOffset(), 0), int64(len(unread))):], []byte("\n"))
	var path string
	for name := range pointer.Tokens() {
		if index, err := strconv.Atoi(name); err == nil {
			path = pathTo(path, "", index)
		} else {
			path = pathTo(path, name, -1)
		}
		if len(path) > 200 {
			break
		}
	}
	return fmt.Errorf("%s (line %d, byte %d): %w", cmp.Or(path, "at the top"), line, at, err)
}

// pathTo spells the place of a member, or of an item if index is not negative.
func pathTo(parent, name string, index int) string {
	if index >= 0 {
		return fmt.Sprintf("%s[%d]", parent, index)
	}
	return strings.TrimPrefix(fmt.Sprintf("%s.%.64s", parent, textfile.Printable(name)), ".")
}

// Size returns the length of the copy.
func (f *File) Size() int64 { return f.size }

// Root returns the document's object.
func (f *File) Root() *Value { return &Value{file: f, end: f.size, index: -1} }

// Err returns the first fault.
func (f *File) Err() error {
	f.Fail(f.ctx.Err())
	return f.err
}

// Fail keeps a fault that has no place in the document, unless it is nil.
func (f *File) Fail(err error) { f.err = cmp.Or(f.err, err) }

// Overrule replaces the fault by its cause.
func (f *File) Overrule(err error) { f.err = err }

// load returns nil after a fault.
func (f *File) load(start, end int64) []byte {
	text := make([]byte, end-start)
	if n, err := f.disk.ReadAt(text, start); n < len(text) {
		f.Fail(fmt.Errorf("read the temporary copy: %w", err))
		return nil
	}
	return text
}
