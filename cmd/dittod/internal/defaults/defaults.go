// Package defaults keeps client.toml, which gives client commands the flags that they are not told.
package defaults

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/dittochain/ditto/cmd/dittod/internal/keyring"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

// formatVersion may be left out, as it is in wasmd's client.toml.
const formatVersion = 1

// Key is one setting.
type Key struct {
	Name, Flag string
	check      func(value string) error
}

// Keys has wasmd's keys under its names, and then those of our own.
var Keys = []Key{
	{"chain-id", "chain-id", nil},
	{"node", "node", func(url string) error { return errorOf(rpcclient.New(url)) }},
	{"keyring-backend", "keyring-backend", func(backend string) error { return errorOf(keyring.Open("", backend, nil)) }},
	{"keyring-default-keyname", "from", nil},
	{"output", "output", oneOf("text", "json")},
	{"broadcast-mode", "broadcast-mode", oneOf("block", "sync", "async")},
	{"gas-prices", "gas-prices", func(price string) error { return errorOf(tx.ParseGasPrice(price)) }},
	{"gas-adjustment", "gas-adjustment", checkFactor},
	{"prefix", "prefix", func(prefix string) error {
		return errorOf(tx.DecodeAddress(prefix, tx.EncodeAddress(prefix, make([]byte, 20))))
	}},
}

func errorOf[T any](_ T, err error) error { return err }

func oneOf(words ...string) func(string) error {
	return func(word string) error {
		if !slices.Contains(words, word) {
			return fmt.Errorf("it must be %s, not %q", strings.Join(words, " or "), word)
		}
		return nil
	}
}

func checkFactor(text string) error {
	if factor, err := strconv.ParseFloat(text, 64); err != nil || !(factor > 0) {
		return fmt.Errorf("it must be a factor such as 1.3, not %q", text)
	}
	return nil
}

// Find returns the key with that name, or with that flag.
func Find(name string) (Key, error) {
	names := make([]string, len(Keys))
	for i, key := range Keys {
		if names[i] = key.Name; name == key.Name || name == key.Flag {
			return key, nil
		}
	}
	return Key{}, fmt.Errorf("unknown key %q: the keys are %s", name, strings.Join(names, ", "))
}

// Values are the settings that are made, by the names of their keys.
type Values map[string]string

// Set checks a value. An empty one takes the setting away.
func (v Values) Set(name, value string) error {
	key, err := Find(name)
	if err != nil {
		return err
	}
	if value = strings.TrimSpace(value); value == "" {
		delete(v, key.Name)
		return nil
	} else if key.check != nil {
		if err := key.check(value); err != nil {
			return fmt.Errorf("%s: %w", key.Name, err)
		}
	}
	v[key.Name] = value
	return nil
}

func path(dir string) string { return filepath.Join(dir, "client.toml") }

// Read returns the settings of a home, which need have no file.
func Read(dir string) (Values, error) {
	text, err := textfile.Read(path(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return Values{}, nil
	} else if err != nil {
		return nil, err
	}
	values, err := parse(text)
	if err != nil {
		return nil, textfile.PrintableError(fmt.Errorf("%s: %w", path(dir), err))
	}
	return values, nil
}

func parse(text []byte) (Values, error) {
	var table map[string]any
	err := toml.Unmarshal(text, &table)
	if syntax, is := errors.AsType[*toml.DecodeError](err); is {
		line, _ := syntax.Position()
		return nil, fmt.Errorf("line %d: %w", line, err)
	} else if err != nil {
		return nil, err
	}
	if version, given := table["version"]; given && fmt.Sprint(version) != strconv.Itoa(formatVersion) {
		return nil, fmt.Errorf("it has format version %v, and this dittod reads version %d", version, formatVersion)
	}
	delete(table, "version")
	values := Values{}
	for _, name := range slices.Sorted(maps.Keys(table)) {
		if key, _ := Find(name); key.Name != name && table[key.Name] != nil {
			return nil, fmt.Errorf("%s and %s are one setting: keep one", name, key.Name)
		}
		switch value := table[name].(type) {
		case string, int64, float64:
			err = values.Set(name, fmt.Sprint(value))
		default:
			err = fmt.Errorf("%s must be one value in quotes", name)
		}
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}

// TOML returns the file's text.
func (v Values) TOML() []byte {
	text, _ := toml.Marshal(v) // strings always encode
	return append(fmt.Appendf(nil, "# Defaults of dittod's client commands. A flag overrides each.\nversion = %d\n", formatVersion), text...)
}

// Write replaces a home's settings.
func (v Values) Write(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return home.WriteFile(path(dir), v.TOML(), 0o600)
}
