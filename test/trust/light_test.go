package trust

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/light"
	"github.com/dittochain/ditto/sdk/tx"
)

func awaitCertificate(t *testing.T, c *light.Client, height uint64) {
	c.Require(height)
	testwait.Until(t, "a certificate", func() bool {
		_, _, err := c.Account(t.Context(), devnet.Address(0))
		return err == nil
	})
}

// tampering returns the address of a node that changes one bit of every proof from an honest one.
func tampering(t *testing.T, honest string) string {
	target, err := url.Parse(honest)
	testnet.Check(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(response *http.Response) error {
		body, err := io.ReadAll(response.Body)
		var reply struct{ Result struct{ Proof []byte } }
		if json.Unmarshal(body, &reply) == nil && reply.Result.Proof != nil {
			before, _ := json.Marshal(reply.Result.Proof)
			reply.Result.Proof[len(reply.Result.Proof)-2] ^= 1
			after, _ := json.Marshal(reply.Result.Proof)
			body = bytes.Replace(body, before, after, 1)
		}
		response.Body = io.NopCloser(bytes.NewReader(body))
		return err
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(server.Close)
	return server.URL
}

func TestProofsFromARunningChain(t *testing.T) {
	net := testnet.Start(t, testnet.Options{Genesis: func(g *home.Genesis) { g.Balances[0].Coins += ",70uatom" }})
	genesisFile := testnet.HomeOf(net.Home, 0).GenesisFile()
	genesis, err := home.ReadGenesis(genesisFile)
	testnet.Check(t, err)
	ctx, wallet := t.Context(), net.Client(0).Wallet(devnet.Key(0))
	queue, err := wallet.Deploy(ctx, testwasm.Read(t, "queue"), "queue", "{}")
	testnet.Check(t, err)
	enqueued, err := wallet.Execute(ctx, queue, `{"enqueue":{"value":41}}`)
	testnet.Check(t, err)
	stranger := tx.EncodeAddress(devnet.Prefix, make([]byte, 20))

	c, err := light.New(net.URL(2), light.Config{ChainID: genesis.ChainID, GroupKey: genesis.GroupKey, MaxAge: time.Hour})
	testnet.Check(t, err)
	defer c.Close()
	awaitCertificate(t, c, enqueued.Height)

	t.Run("library", func(t *testing.T) {
		want, err := net.Client(2).Balance(ctx, devnet.Address(0), devnet.Denom)
		testnet.Check(t, err)
		if got, _, err := c.Balance(ctx, devnet.Address(0), devnet.Denom); err != nil || got != want {
			t.Errorf("proved %v, %v; want %v", got, err, want)
		}
		if account, _, err := c.Account(ctx, stranger); account != nil || err != nil {
			t.Errorf("proved %v, %v", account, err)
		}
		if value, _, err := c.Raw(ctx, queue, []byte("absent")); value != nil || err != nil {
			t.Errorf("proved %q, %v", value, err)
		}
		if r, err := c.Tx(ctx, enqueued.Hash); err != nil || r.Height != enqueued.Height || r.GasUsed != enqueued.GasUsed || !bytes.Equal(r.Tx, enqueued.Tx) {
			t.Errorf("proved %+v, %v", r, err)
		}
	})

	t.Run("command", func(t *testing.T) {
		expect := func(node, query string, code int, texts ...string) {
			t.Helper()
			output, got := testnet.Run(t, append(strings.Fields("query "+query), "--node", node, "--verify", genesisFile, "--home", t.TempDir())...)
			for _, text := range texts {
				if got != code || !strings.Contains(output, text) {
					t.Errorf("%s: exit code %d, want %d and %q in\n%s", query, got, code, text, output)
				}
			}
		}
		honest, liar := net.URL(2), tampering(t, net.URL(2))
		for query, texts := range map[string][]string{
			"auth account dev0":                              {"public_key", "sequence"},
			"bank balance dev0 uatom":                        {`"70"`},
			"bank balances dev0":                             {`"70"`, devnet.Denom, "complete cannot be proved"},
			"wasm contract-state raw " + queue + " 00000000": {"eyJ2YWx1ZSI6NDF9"}, // {"value":41}
			"tx " + enqueued.Hash:                            {fmt.Sprint(enqueued.GasUsed), "MsgExecuteContract"},
		} {
			expect(honest, query, 0, append(texts, "Verified")...)
			expect(liar, query, 1, "does not verify")
		}
		for query, text := range map[string]string{
			"auth account " + stranger:                      "proved not to exist",
			"wasm contract-state smart " + queue + " {}":    "a smart query cannot be proved",
			"wasm list-code":                                "cannot be proved",
			"bank balances dev0 --limit 1":                  "cannot be proved",
			"bank balance dev0 ustake --height 1":           "a past height cannot be proved",
			"bank balance dev0 ustake --max-age 1ns":        "too old",
			"tx " + strings.Repeat("0", len(enqueued.Hash)): "not found",
		} {
			expect(honest, query, 1, text)
		}
		genesisFile = testnet.HomeOf(testnet.Write(t, testnet.Options{}, 1), 0).GenesisFile()
		expect(honest, "bank balance dev0 ustake", 1, "not signed by the group key")
	})
}
