package home

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/dittochain/ditto/internal/textfile"
)

// Setting is one key of config.toml, which an environment variable or a flag can override.
type Setting struct {
	Key  string
	Help string
	into any // *string, *[]string, *int, *bool or *time.Duration
}

// Flag returns the setting's flag, such as rpc.cors-origins.
func (s Setting) Flag() string { return strings.ReplaceAll(s.Key, "_", "-") }

// variable returns the setting's environment variable, such as DITTO_RPC_CORS_ORIGINS.
func (s Setting) variable() string {
	return "DITTO_" + strings.ToUpper(strings.ReplaceAll(s.Key, ".", "_"))
}

// IsSwitch reports whether the setting is true or false.
func (s Setting) IsSwitch() bool {
	_, isBool := s.into.(*bool)
	return isBool
}

// Set takes the value as text. Commas separate the items of a list.
func (s Setting) Set(text string) (err error) {
	text = strings.TrimSpace(text)
	var want string
	switch into := s.into.(type) {
	case *string:
		*into = text
	case *[]string:
		*into = nil
		for item := range strings.SplitSeq(text, ",") {
			if item = strings.TrimSpace(item); looksLikeList(item) {
				return fmt.Errorf(`%s has a list inside a string: write ["a", "b"] with no quotes around it in the file, and a,b in a flag or a variable`, s.Key)
			} else if item != "" {
				*into = append(*into, item)
			}
		}
	case *int:
		var number uint64
		number, err = strconv.ParseUint(text, 10, 62)
		*into, want = int(number), "a whole number, 0 or more"
	case *bool:
		*into, err = strconv.ParseBool(text)
		want = "true or false"
	case *time.Duration:
		if *into, err = time.ParseDuration(text); *into < 0 {
			err = strconv.ErrRange
		}
		want = `a duration such as "1s" or "500ms"`
	}
	if err != nil {
		return fmt.Errorf("%s must be %s, not %q", s.Key, want, text)
	}
	return nil
}

// looksLikeList finds the remains of TOML's or JSON's syntax in an item. No origin or peer starts with a bracket.
func looksLikeList(item string) bool {
	return strings.HasPrefix(item, "[") || strings.ContainsAny(item, `"'`)
}

// ReadConfig reads config.toml, then the environment, then flags, whose keys are those of the file.
func (d Dir) ReadConfig(flags map[string]string) (Config, error) {
	c := DefaultConfig()
	if err := d.Require(); err != nil {
		return c, err
	}
	text, err := textfile.Read(d.ConfigFile())
	if err != nil {
		return c, err
	}
	if err := c.parse(text); err != nil {
		return c, fmt.Errorf("%s: %w", d.ConfigFile(), err)
	}
	for _, setting := range c.Settings() {
		if value, set := os.LookupEnv(setting.variable()); set {
			if err := setting.Set(value); err != nil {
				return c, fmt.Errorf("%s: %w", setting.variable(), err)
			}
		}
	}
	if err := c.apply(flags); err != nil {
		return c, err
	}
	return c, c.Check()
}

func (c *Config) parse(text []byte) error {
	var tables map[string]any
	var syntax *toml.DecodeError
	if err := toml.Unmarshal(text, &tables); errors.As(err, &syntax) {
		line, _ := syntax.Position()
		return fmt.Errorf("line %d: %w", line, err)
	} else if err != nil {
		return err
	}
	version, _ := tables["version"].(int64)
	if err := checkVersion(version, formatVersion); err != nil {
		return err
	}
	delete(tables, "version")
	values := map[string]string{}
	flatten("", tables, values)
	for _, setting := range c.Settings() {
		if _, takesList := setting.into.(*[]string); !takesList && isList(tables, setting.Key) {
			return fmt.Errorf("%s must be one value, not a list", setting.Key)
		}
	}
	return c.apply(values)
}

func isList(table map[string]any, key string) bool {
	if section, rest, nested := strings.Cut(key, "."); nested {
		table, _ = table[section].(map[string]any)
		key = rest
	}
	_, is := table[key].([]any)
	return is
}

// flatten turns nested tables into dotted keys, and values into the text that Set takes.
func flatten(prefix string, table map[string]any, into map[string]string) {
	for key, value := range table {
		switch value := value.(type) {
		case map[string]any:
			flatten(prefix+key+".", value, into)
		case []any:
			into[prefix+key] = ""
			for _, item := range value {
				into[prefix+key] += fmt.Sprint(item, ",")
			}
		default:
			into[prefix+key] = fmt.Sprint(value)
		}
	}
}

func (c *Config) apply(values map[string]string) error {
	settings := c.Settings()
	keys := make([]string, len(settings))
	for i, setting := range settings {
		keys[i] = setting.Key
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		i := slices.Index(keys, key)
		if i < 0 {
			return fmt.Errorf("unknown key %q: did you mean %q?", key, nearest(key, keys))
		}
		if err := settings[i].Set(values[key]); err != nil {
			return err
		}
	}
	return nil
}

// laterSettings are unknown to the first release, which refuses a file that has them. It ignores an empty table.
var laterSettings = []string{"api.listen", "grpc.listen"}

// WriteConfig writes c to config.toml, with a comment on each setting. One of the laterSettings is commented out
// while it has its default.
func (d Dir) WriteConfig(c Config) error {
	var file bytes.Buffer
	fmt.Fprintf(&file, "# A flag (--rpc.listen) or an environment variable (DITTO_RPC_LISTEN) overrides any setting.\nversion = %d\n", formatVersion)
	section, defaults := "", new(DefaultConfig()).Settings()
	for i, setting := range c.Settings() {
		name, value := setting.Key, setting.into
		if table, rest, nested := strings.Cut(name, "."); nested {
			if name = rest; table != section {
				section = table
				fmt.Fprintf(&file, "\n[%s]", section)
			}
		}
		if duration, is := value.(*time.Duration); is {
			value = duration.String()
		}
		line, err := toml.Marshal(map[string]any{name: value})
		if err != nil {
			return err
		}
		if slices.Contains(laterSettings, setting.Key) && reflect.DeepEqual(setting.into, defaults[i].into) {
			line = append([]byte("# "), line...)
		}
		fmt.Fprintf(&file, "\n# %s%s.\n%s", strings.ToUpper(setting.Help[:1]), setting.Help[1:], line)
	}
	return WriteFile(d.ConfigFile(), file.Bytes(), 0o644)
}
