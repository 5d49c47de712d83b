package home

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/dittochain/ditto/internal/devnet"
)

func dealt(t *testing.T) (Dir, *Genesis) {
	t.Helper()
	g := NewGenesis("test-1", devnet.Prefix, devnet.Denom)
	g.Balances = []Balance{{Address: devnet.Address(0), Coins: "5ustake"}}
	var plans []Plan
	for _, name := range []string{"ann", "bo"} {
		c := DefaultConfig()
		c.Name = name
		plans = append(plans, Plan{Dir: Dir(filepath.Join(t.TempDir(), name)), Config: c, Address: "127.0.0.1:1"})
	}
	if err := Deal(g, plans); err != nil {
		t.Fatal(err)
	}
	if err := Deal(NewGenesis("again", "wasm", "ustake"), plans); err == nil {
		t.Fatal("dealt over existing homes")
	}
	return plans[0].Dir, g
}

func rewrite(t *testing.T, path string, change func(string) string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	changed := change(string(text))
	if changed == string(text) {
		t.Fatalf("%s did not change", path)
	}
	if err := os.WriteFile(path, []byte(changed), 0o600); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestFilesSavedOnWindowsReadTheSame(t *testing.T) {
	crlf := func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n") }
	wide := func(text string) string {
		var b []byte
		for _, unit := range utf16.Encode([]rune(crlf(text))) {
			b = binary.LittleEndian.AppendUint16(b, unit)
		}
		return string(b)
	}
	for _, save := range []func(string) string{crlf, wide} {
		dir, g := dealt(t)
		rewrite(t, dir.ConfigFile(), save)
		rewrite(t, dir.GenesisFile(), save)
		want := DefaultConfig()
		want.Name = "ann"
		if got, err := dir.ReadConfig(nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("config: %+v, %v", got, err)
		}
		if got, err := ReadGenesis(dir.GenesisFile()); err != nil || got.Hash() != g.Hash() {
			t.Errorf("genesis: %v", err)
		}
	}
}

func TestAFlagBeatsTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	dir, _ := dealt(t)
	t.Setenv("DITTO_NAME", "env")
	t.Setenv("DITTO_CONSENSUS_TIMEOUT", "3s")
	c, err := dir.ReadConfig(map[string]string{"name": "flag", "p2p.addresses": "bo = host:7, cy=host:8", "rpc.listen": "tcp://127.0.0.1:9"})
	if err != nil || c.Name != "flag" || c.Timeout != 3*time.Second || c.AddressOf("bo", "") != "host:7" || c.RPCListen != "127.0.0.1:9" {
		t.Fatalf("%+v, %v", c, err)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for _, c := range []struct{ file, old, new, want string }{
		{"config.toml", "max_followers", "max_folowers", `did you mean "p2p.max_followers"`},
		{"config.toml", "retain_blocks = 0", "retain_blocks = -1", "retain_blocks must be a whole number"},
		{"config.toml", "retain_blocks = 0", "retain_blocks = 5", "at least 100"},
		{"config.toml", "'1s'", "1", "a duration such as"},
		{"config.toml", "cors_origins = []", "cors_origins = '[]'", "rpc.cors_origins has a list inside a string"},
		{"config.toml", "cors_origins = []", `cors_origins = '["*"]'`, "rpc.cors_origins has a list inside a string"},
		{"config.toml", "log_level = 'info'", "log_level = ['info']", "log_level must be one value"},
		{"config.toml", "# listen = ''", "listen = '1317'", "api.listen"},
		{"config.toml", "version = 1", "version = 2", "format version 2"},
		{"config.toml", "version = 1", "version = = 1", "line 2"},
		{"genesis.json", `"version": 2`, `"version": 3`, "format version 3"},
		{"genesis.json", `"rules": 2`, `"rules": 99`, "install a release that knows version 99"},
		{"genesis.json", `"rules": 2`, `"rules": 2, "authority": "me"`, "authority: "},
		{"genesis.json", `"denom"`, `"denim"`, `unknown field "denim"`},
		{"genesis.json", `"test-1",`, `"test-1"`, "line 4"},
		{"genesis.json", `"name": "bo"`, `"name": "ann"`, "name or identity of an earlier one"},
		{"genesis.json", `"5ustake"`, `"5"`, "balance 1"},
		{"genesis.json", `"max_tx_gas": 100000000`, `"max_tx_gas": 1`, "max_tx_gas is 1"},
		{"keys/identity.json", `"version": 1`, `"version": 9`, "format version 9"},
	} {
		dir, _ := dealt(t)
		rewrite(t, dir.join(c.file), func(text string) string { return strings.Replace(text, c.old, c.new, 1) })
		_, err := dir.ReadConfig(nil)
		if err == nil {
			_, err = ReadGenesis(dir.GenesisFile())
		}
		if err == nil {
			_, err = dir.Identity()
		}
		wantError(t, err, c.want)
	}
}

func TestShareKeysMustBelongToTheGroup(t *testing.T) {
	_, g := dealt(t)
	g.Validators[0].ShareKey = g.Validators[1].ShareKey
	wantError(t, g.Check(), "do not belong to group_key")
}

func TestKeysArePrivate(t *testing.T) {
	dir, _ := dealt(t)
	if share, err := dir.Share(0); share == nil || err != nil {
		t.Fatal(share, err)
	}
	if err := os.Chmod(dir.shareFile(0), 0o640); err != nil {
		t.Fatal(err)
	}
	_, err := dir.Share(0)
	wantError(t, err, "chmod 600")
}

func TestMistakesInJSONAreNamedInTheFilesOwnWords(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"prefix"`, `"denom": "uother", "prefix"`, `line 6: "denom" is given twice`},
		{`"max_tx_gas"`, `"MAX_TX_GAS": 20000000, "max_tx_gas"`, `"max_tx_gas" is given twice`},
		{`"name": "bo"`, `"name": "cy", "name": "bo"`, `"name" is given twice`},
		{`"max_tx_bytes": 2097152`, `"max_tx_bytes": "2 MiB"`, "line 10: params.max_tx_bytes must be a whole number"},
		{`"0.025"`, `true`, "line 9: params.min_gas_price must be text in quotes"},
		{`"validators": [`, `"validators": 2, "balances": [`, "validators must be a list"},
		{`Z",`, `",`, "must be written like 2030-01-31T12:00:00Z"},
		{`"group_key": "`, `"group_key": "!`, "not in base64"},
	} {
		dir, _ := dealt(t)
		rewrite(t, dir.GenesisFile(), func(text string) string { return strings.Replace(text, c.old, c.new, 1) })
		_, err := ReadGenesis(dir.GenesisFile())
		wantError(t, err, c.want)
	}
}
