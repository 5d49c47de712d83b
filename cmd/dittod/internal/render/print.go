// Package render prints the chain's values in the shapes of wasmd's CLI, as JSON or as YAML. Text from
// contracts and nodes never reaches a terminal as control characters.
package render

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/textfile"
)

// Object is a JSON object.
type Object = map[string]any

// JSON prints value on one line.
func JSON(w io.Writer, value any) error {
	text, err := compact(value)
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, text+"\n")
	return err
}

func compact(value any) (string, error) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return textfile.Printable(strings.TrimSuffix(text.String(), "\n")), err
}

// YAML prints what JSON would, with sorted keys and numbers digit for digit.
func YAML(w io.Writer, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var tree any
	if err := decoder.Decode(&tree); err != nil {
		return err
	}
	_, err = w.Write(appendYAML(nil, tree, ""))
	return err
}

// maxIndent is where nesting goes on as JSON on one line, so that output stays in proportion to input.
const maxIndent = 64

// appendYAML continues the current line, and starts each further line with indent.
func appendYAML(out []byte, value any, indent string) []byte {
	if isFlat(value, indent) {
		return append(append(out, flat(value)...), '\n')
	}
	lead := ""
	if list, ok := value.([]any); ok {
		for _, item := range list {
			out, lead = appendYAML(append(out, lead+"- "...), item, indent+"  "), indent
		}
		return out
	}
	object := value.(Object)
	for _, key := range slices.Sorted(maps.Keys(object)) {
		inner := indent + "  "
		if _, isList := object[key].([]any); isList {
			inner = indent
		}
		gap := "\n" + inner
		if isFlat(object[key], inner) {
			gap = " "
		}
		out, lead = appendYAML(append(out, lead+flat(key)+":"+gap...), object[key], inner), indent
	}
	return out
}

func isFlat(value any, indent string) bool {
	switch v := value.(type) {
	case []any:
		return len(v) == 0 || len(indent) > maxIndent
	case Object:
		return len(v) == 0 || len(indent) > maxIndent
	}
	return true
}

var (
	word = regexp.MustCompile(`^[\w/][\w/.+=-]*( [\w/.+=-]+)*$`)
	// typed matches the words that some YAML reader takes for a boolean, null, number or date.
	typed = regexp.MustCompile(`(?i)^(true|false|null|yes|no|on|off|y|n|0[xob]\w+|[\d_.+-]+(e[+-]?\d+)?)$`)
)

func flat(value any) string {
	if text, ok := value.(string); ok && word.MatchString(text) && !typed.MatchString(text) {
		return text
	}
	text, _ := compact(value) // it came from JSON
	return text
}

// IsNothing reports whether value is nil, or a nil Object or json.RawMessage.
func IsNothing(value any) bool {
	switch v := value.(type) {
	case Object:
		return v == nil
	case json.RawMessage:
		return v == nil
	}
	return value == nil
}
