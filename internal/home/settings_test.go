package home

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"
)

func keysIn(t *testing.T, path string) []string {
	t.Helper()
	text, err := os.ReadFile(path)
	var tables map[string]any
	if err != nil || toml.Unmarshal(text, &tables) != nil {
		t.Fatalf("%s, %v", text, err)
	}
	values := map[string]string{}
	flatten("", tables, values)
	return slices.Sorted(maps.Keys(values))
}

func TestAFreshConfigHasOnlyTheKeysOfTheFirstRelease(t *testing.T) {
	dir, _ := dealt(t)
	if got, want := keysIn(t, dir.ConfigFile()), keysIn(t, "../../node/testdata/releases/0.1.0/node0/config.toml"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v: a new one belongs in laterSettings", got, want)
	}
	rewrite(t, dir.ConfigFile(), func(text string) string {
		return strings.Replace(text, "# listen = ''", "listen = '127.0.0.1:1317'", 1)
	})
	for range 2 { // as the operator has left it, and as it is written again
		c, err := dir.ReadConfig(nil)
		if err != nil || c.APIListen != "127.0.0.1:1317" || c.GRPCListen != "" {
			t.Fatalf("%+v, %v", c, err)
		}
		if err := dir.WriteConfig(c); err != nil {
			t.Fatal(err)
		}
	}
}
