package home

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/textfile"
)

// WriteJSON writes value as WriteFile does.
func WriteJSON(path string, value any, mode os.FileMode) error {
	content, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return WriteFile(path, append(content, '\n'), mode)
}

// ReadJSON reads a versioned JSON file into value. It refuses unknown or repeated keys and other versions.
func ReadJSON(path string, value any) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	if err := decodeJSON(text, value); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func decodeJSON(text []byte, value any) error {
	var head struct{ Version int64 }
	var syntax *json.SyntaxError
	text = respell(text, value)
	if err := json.Unmarshal(text, &head); errors.As(err, &syntax) {
		return fmt.Errorf("line %d: %w", lineAt(text, syntax.Offset), err)
	} else if err != nil {
		return errors.New(`it must be a JSON object with a whole number as its "version"`)
	}
	newest := int64(formatVersion)
	switch value.(type) {
	case *Genesis, *Terms:
		newest = versionWithRules
	}
	if err := checkVersion(head.Version, newest); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(value); err != nil {
		return explain(text, err)
	}
	tokens := json.NewDecoder(bytes.NewReader(text))
	if err := refuseRepeats(tokens); err != nil {
		return fmt.Errorf("line %d: %w", lineAt(text, tokens.InputOffset()), err)
	}
	return nil
}

func lineAt(text []byte, offset int64) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// explain words a decoding error for whoever edited the file, without Go's types.
func explain(text []byte, err error) error {
	var mismatch *json.UnmarshalTypeError
	var moment *time.ParseError
	switch {
	case errors.As(err, &mismatch):
		return fmt.Errorf("line %d: %s must be %s", lineAt(text, mismatch.Offset), mismatch.Field, describe(mismatch.Type))
	case errors.As(err, &moment):
		return fmt.Errorf("%q must be written like 2030-01-31T12:00:00Z", moment.Value)
	case errors.As(err, new(base64.CorruptInputError)):
		return errors.New("a key or an identity is not in base64: copy it again")
	}
	return errors.New(strings.TrimPrefix(err.Error(), "json: "))
}

func describe(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case zero.CanInt() || zero.CanUint():
		return "a whole number, 0 or more"
	case t.Kind() == reflect.Struct:
		return "an object in { }"
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		return "a list in [ ]"
	}
	return "text in quotes"
}

// refuseRepeats reads one value. Of two keys that differ at most in case, encoding/json would take the
// last in silence, while whoever checks the file may read only the first.
func refuseRepeats(tokens *json.Decoder) error {
	opening, err := tokens.Token()
	if _, nests := opening.(json.Delim); !nests {
		return err
	}
	var keys []string // few, since unknown ones were refused
	for tokens.More() {
		if opening == json.Delim('{') {
			token, err := tokens.Token()
			key, _ := token.(string)
			if err != nil {
				return err
			} else if slices.ContainsFunc(keys, func(earlier string) bool { return strings.EqualFold(earlier, key) }) {
				return fmt.Errorf("%q is given twice", key)
			}
			keys = append(keys, key)
		}
		if err := refuseRepeats(tokens); err != nil {
			return err
		}
	}
	_, err = tokens.Token()
	return err
}
