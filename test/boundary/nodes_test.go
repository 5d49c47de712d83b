package boundary

import (
	"encoding/hex"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/node"
	"github.com/dittochain/ditto/sdk/tx"
)

var (
	wasmd = flag.String("wasmd", "", "the path of wasmd, or the RPC URL of a new chain of it on which the first development account holds ustake and uatom")
	rest  = flag.String("rest", "", "with a URL, that of the chain's REST server")
	port  = flag.Int("port", 27600, "the first of 20 loopback ports for the nodes")
)

const (
	funds = "1000000000000uatom," + devnet.Funds
	gas   = 100_000_000
)

var alice = devnet.Address(0)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func startDitto(t *testing.T) (url string) {
	dir := testnet.Write(t, testnet.Options{Validators: 1, Genesis: func(g *home.Genesis) { g.Balances[0].Coins = funds }}, *port)
	n := must(node.Start(node.Options{Home: string(testnet.HomeOf(dir, 0)), Log: slog.New(slog.DiscardHandler)}))
	t.Cleanup(func() { testnet.Check(t, n.Stop()) })
	return n.URL()
}

// startWasmd runs one validator that listens on loopback alone, and dials nobody.
func startWasmd(t *testing.T) (url string) {
	if strings.Contains(*wasmd, "://") {
		return *wasmd
	}
	dir := t.TempDir()
	t.Setenv("HOME", dir)
	for _, command := range []string{
		"init node --chain-id wasmd --default-denom ustake",
		"keys add validator --keyring-backend test",
		"genesis add-genesis-account " + alice + " " + funds,
		"genesis add-genesis-account validator 2000000000ustake --keyring-backend test",
		"genesis gentx validator 1000000000ustake --chain-id wasmd --ip 127.0.0.1 --keyring-backend test",
		"genesis collect-gentxs",
	} {
		if out, err := exec.Command(*wasmd, append(strings.Fields(command), "--home", dir)...).CombinedOutput(); err != nil {
			t.Fatalf("wasmd %s: %v\n%s", command, err, out)
		}
	}
	address := func(i int) string { return fmt.Sprint("127.0.0.1:", *port+10+i) }
	for _, setting := range [][4]string{
		{"config", "rpc", "laddr", `"tcp://` + address(0) + `"`}, {"config", "rpc", "pprof_laddr", `""`}, {"config", "rpc", "max_body_bytes", "4000000"},
		{"config", "p2p", "laddr", `"tcp://` + address(1) + `"`}, {"config", "p2p", "seeds", `""`}, {"config", "p2p", "pex", "false"},
		{"config", "consensus", "timeout_commit", `"200ms"`},
		{"app", "grpc", "address", `"` + address(2) + `"`}, {"app", "grpc-web", "enable", "false"},
		{"app", "api", "address", `"tcp://` + address(3) + `"`}, {"app", "api", "enable", "true"},
	} {
		file := filepath.Join(dir, "config", setting[0]+".toml")
		before, section, _ := strings.Cut(string(must(os.ReadFile(file))), "\n["+setting[1]+"]")
		above, value, found := strings.Cut(section, "\n"+setting[2]+" = ")
		if !found {
			t.Fatal("wasmd has no setting ", setting)
		}
		_, below, _ := strings.Cut(value, "\n")
		testnet.Check(t, os.WriteFile(file, fmt.Appendf(nil, "%s\n[%s]%s\n%s = %s\n%s", before, setting[1], above, setting[2], setting[3], below), 0o600))
	}
	testnet.SpawnProgram(t, *wasmd, "start", "--home", dir, "--log_level", "error", "--minimum-gas-prices", "0.025ustake")
	*rest = "http://" + address(3)
	return "http://" + address(0)
}

// side is one of the two chains, and alice's account on it.
type side struct {
	*rpcclient.Node
	t       *testing.T
	chainID string
	signer  tx.Signer
}

func connect(t *testing.T, url string) *side {
	s := &side{Node: must(rpcclient.New(url)), t: t}
	t.Cleanup(s.Close)
	testwait.Until(t, "a block at "+url, func() bool {
		var height uint64
		s.chainID, height, _ = s.Status(t.Context())
		return height > 0
	})
	testwait.Until(t, "the account at "+url, func() bool {
		account, err := s.Account(t.Context(), alice, 0)
		s.signer = tx.Signer{Key: devnet.Key(0), AccountNumber: account.GetAccountNumber(), Sequence: account.GetSequence()}
		return err == nil
	})
	return s
}

type result struct {
	rpcclient.Verdict
	Data   []byte
	Events []chain.Event
}

// submit sends a transaction, and returns what waits for its result.
func (s *side) submit(msgs ...tx.Msg) func() result {
	signed := must(tx.Tx{Msgs: msgs, Gas: gas, Fee: tx.Coins{tx.NewCoin(gas/40, devnet.Denom)}}.Sign(s.chainID, s.signer))
	testwait.Until(s.t, "room for a transaction", func() bool {
		err := s.Broadcast(s.t.Context(), signed)
		if err != nil && !rpcclient.Says(err, rpcclient.Busy) && !rpcclient.HasCode(err, rpcclient.CodeWrongSequence) {
			s.t.Fatal(s.URL(), ": ", err)
		}
		return err == nil
	})
	s.signer.Sequence++
	return func() result {
		var found struct {
			Result result `json:"tx_result"`
		}
		testwait.Until(s.t, "a result at "+s.URL(), func() bool {
			return s.Call(s.t.Context(), "tx", rpcclient.Params{"hash": must(hex.DecodeString(tx.Hash(signed)))}, &found) == nil
		})
		return found.Result
	}
}
