package main

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/dittochain/ditto/cmd/internal/program"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
)

// desk runs commands in a folder of their own, against a node that refuses each transaction for its sequence.
type desk struct {
	*testing.T
	broadcasts atomic.Int32
}

func newDesk(t *testing.T) *desk {
	d := &desk{T: t}
	node := httptest.NewServer(d)
	t.Cleanup(node.Close)
	t.Setenv(nodeVariable, node.URL)
	t.Chdir(t.TempDir())
	return d
}

func (d *desk) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request struct {
		Method string
		Params struct{ Path string }
	}
	_ = json.NewDecoder(r.Body).Decode(&request)
	result := `{"node_info":{"network":"ditto-dev"},"sync_info":{"latest_block_height":"1"}}`
	switch answers := map[string]pb.Message{pb.PathBech32Prefix: &pb.Bech32PrefixResponse{Bech32Prefix: devnet.Prefix}, pb.PathConfig: &pb.ConfigResponse{}}; {
	case request.Method == "broadcast_tx_sync":
		result = fmt.Sprintf(`{"code":32,"codespace":"sdk","log":"account sequence mismatch, expected %d"}`, d.broadcasts.Add(1))
	case answers[request.Params.Path] != nil:
		result = fmt.Sprintf(`{"response":{"value":%q}}`, base64.StdEncoding.EncodeToString(pb.Marshal(answers[request.Params.Path])))
	case request.Method == "abci_query":
		result = `{"response":{"code":22,"codespace":"sdk"}}` // a new account
	}
	fmt.Fprintf(w, `{"jsonrpc":"2.0","id":1,"result":%s}`, result)
}

func (d *desk) runWith(in io.Reader, notes io.Writer, line string) (string, error) {
	var out strings.Builder
	root := rootCommand()
	root.SetArgs(strings.Fields(line + " --home . --keyring-backend test"))
	root.SetIn(in)
	root.SetOut(&out)
	root.SetErr(notes)
	err := program.Execute(d.Context(), root)
	return out.String(), err
}

func (d *desk) works(input, line string) string {
	d.Helper()
	out, err := d.runWith(strings.NewReader(input), io.Discard, line)
	if err != nil {
		d.Fatalf("%s: %v", line, err)
	}
	return out
}

func (d *desk) fails(line, want string) {
	d.Helper()
	if _, err := d.runWith(strings.NewReader(""), io.Discard, line); err == nil || !strings.Contains(err.Error(), want) {
		d.Errorf("%s: got %v, want an error with %q", line, err, want)
	}
}

func (d *desk) save(name, text string) {
	d.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		d.Fatal(err)
	}
}

const (
	priced   = " --gas 90000 --fees 1ustake"
	unsigned = priced + " --generate-only"
)

func TestAGranteeIsNotMadeToSpendItsOwnCoins(t *testing.T) {
	d := newDesk(t)
	d.save("pay.json", d.works("", "tx bank send dev0 dev1 5ustake --fee-payer dev2"+unsigned))
	d.fails("tx authz exec pay.json --from dev0"+unsigned, "need no grant")
	d.works("", "tx authz exec pay.json --from dev2"+unsigned)
}

func TestASignedFileIsNotSignedForASecondRunUnasked(t *testing.T) {
	d := newDesk(t)
	d.save("signed.json", d.works(d.works("", "tx bank send dev0 dev1 5ustake"+unsigned), "tx sign - --from dev0 --sequence 7"))
	d.fails("tx sign signed.json --from dev0", "may have run")
	d.fails("tx sign-batch signed.json --from dev0", "may have run")
	d.works("", "tx sign signed.json --from dev0 --sequence 8")
	d.works("", "tx sign signed.json --from dev0 --overwrite")
}

func TestAFlagIsNotLostInSilence(t *testing.T) {
	d := newDesk(t)
	d.fails("tx authz grant dev1 send --spend-limit 5ustake --allow-list= --from dev0"+unsigned, "--allow-list is empty")
	d.fails("tx authz grant dev1 send --spend-limit 5ustake --expiration= --from dev0"+unsigned, "--expiration is empty")
	d.fails("tx feegrant grant dev0 dev1 --allowed-messages="+unsigned, "--allowed-messages is empty")
	d.fails("keys add ann --source=", "--source is empty")
	d.fails("keys show dev0 --multisig-threshold 2", "number of members")
	d.save("client.toml", "from = 'dev1'\nkeyring-default-keyname = 'dev2'")
	d.fails("keys list", "one setting")
}

func TestAPublicKeyIsWhatItSeems(t *testing.T) {
	d := newDesk(t)
	key := strings.TrimSpace(d.works("", "keys show dev0 -p"))
	multisig := `keys add shared --pubkey {"@type":"/cosmos.crypto.multisig.LegacyAminoPubKey",%s,"public_keys":[%s]}`
	d.fails(fmt.Sprintf(multisig, `"threshold":2`, key+","+key), "one key twice")
	d.fails(fmt.Sprintf(multisig, `"Threshold":2,"threshold":1`, key), `no field "Threshold"`)
	d.fails("keys add nobody --dry-run --pubkey-base64 "+base64.StdEncoding.EncodeToString(make([]byte, 33)), "no point")
}

func TestStraySpacesGiveTheKeyThatWasmdDoes(t *testing.T) {
	d := newDesk(t)
	words := strings.Repeat("test ", 11) + "junk\n"
	for clean, stray := range map[string]string{"\n": " \n \n", "word\nword\n": "word \r\nword \r\n"} {
		if want, got := d.works(words+clean, "keys add x -i --dry-run"), d.works(words+stray, "keys add x -i --dry-run"); got != want {
			t.Errorf("%q gives %s, and %q gives %s", clean, want, stray, got)
		}
	}
	d.save("key", d.works("correct horse \n", "keys export dev0"))
	d.works("correct horse\n", "keys import copy key")
}

func TestAnErrorDoesNotRepeatASecret(t *testing.T) {
	secret := strings.Repeat("ab", 32)
	if _, err := newDesk(t).runWith(strings.NewReader(""), io.Discard, "keys import-hex "+secret); err == nil || strings.Contains(err.Error(), secret) {
		t.Error(err)
	}
}
