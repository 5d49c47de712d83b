package jsontext

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/dittochain/ditto/internal/textfile"
)

const maxDepth = 64

// ErrTooDeep is the one fault of text that may be valid JSON. Like the others, it reads on from what the text is called.
var ErrTooDeep = fmt.Errorf("nests JSON deeper than the limit of %d levels", maxDepth)

// Checked returns valid JSON without space around it.
func Checked(text []byte) ([]byte, error) {
	if len(text) < 2 || (text[0] != '{' && text[0] != '[') || text[1] == 0 {
		// It may come from a file that an editor saved with a byte order mark, or as UTF-16.
		if decoded, err := textfile.Decode(text); err == nil {
			text = decoded
		}
	}
	text = bytes.Trim(text, " \t\r\n")
	switch {
	case len(text) == 0:
		return nil, errors.New("is empty")
	case !utf8.Valid(text):
		return nil, errors.New("is not UTF-8")
	}
	return text, Check(text)
}

// Check says what is wrong with text as JSON.
func Check(text []byte) error {
	outline := outlineOf(text)
	if depth(outline) > maxDepth {
		return ErrTooDeep
	}
	if json.Valid(outline) {
		return nil
	}
	err := json.Unmarshal(text, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		err = fmt.Errorf("%w at byte %d", err, syntax.Offset)
	}
	return fmt.Errorf("is broken JSON: %w", err)
}
