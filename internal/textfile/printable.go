package textfile

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// Printable makes text from a contract or a node safe for one line of a terminal. Control characters,
// line breaks and marks that reorder text become \u escapes, so valid JSON strings keep their value.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// PrintableError returns err with a text that is safe on a terminal, or nil.
func PrintableError(err error) error {
	if err == nil {
		return nil
	}
	return errors.New(Printable(strings.ReplaceAll(err.Error(), "\n", " ")))
}
