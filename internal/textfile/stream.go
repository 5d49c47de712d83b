package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"

	"golang.org/x/text/encoding/unicode"
)

// Stream is Decode for a text of any length. It leaves the line endings, and the check for UTF-8, to its reader.
func Stream(r io.Reader) io.Reader {
	text := bufio.NewReader(r)
	start, _ := text.Peek(2) // a fault shows again at the next read
	switch utf16Order(start) {
	case binary.LittleEndian:
		text = bufio.NewReader(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder().Reader(text))
	case binary.BigEndian:
		text = bufio.NewReader(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(text))
	}
	for mark := []byte("\ufeff"); ; {
		if start, _ := text.Peek(len(mark)); !bytes.Equal(start, mark) {
			return text
		}
		_, _ = text.Discard(len(mark))
	}
}
