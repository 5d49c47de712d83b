// Package moving runs chains that begin with an export, through dittod's commands.
package moving

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testexport"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testport"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/light"
	"github.com/dittochain/ditto/sdk/tx"
)

var check = testnet.Check

// A desk is a directory with the sample in old.json. In its commands, ./ stands for the directory.
type desk struct {
	*testing.T
	dir, sample string
	port        int
}

func newDesk(t *testing.T) desk {
	t.Parallel()
	d := desk{t, t.TempDir(), testexport.Sample(testwasm.Read(t, "queue")), testport.Reserve(t)}
	d.write("old.json", d.sample)
	return d
}

func (d desk) path(name string) string { return filepath.Join(d.dir, name) }

func (d desk) write(name, text string) { check(d, os.WriteFile(d.path(name), []byte(text), 0o600)) }

func (d desk) spawn(format string, args ...any) *testnet.Process {
	words := strings.Fields(fmt.Sprintf(format, args...))
	for i, word := range words {
		if name, local := strings.CutPrefix(word, "./"); local {
			words[i] = d.path(name)
		}
	}
	return testnet.Spawn(d, words...)
}

func (d desk) ends(p *testnet.Process, code int, text string) string {
	d.Helper()
	if p.ExitCode(d) != code || !strings.Contains(p.Output(), text) {
		d.Fatalf("want exit code %d and %q:\n%s", code, text, p.Output())
	}
	return p.Output()
}

func (d desk) must(format string, args ...any) string {
	d.Helper()
	return d.ends(d.spawn(format, args...), 0, "")
}

func (d desk) stop(p *testnet.Process) {
	d.Helper()
	p.Signal(syscall.SIGTERM)
	d.ends(p, 0, "")
}

func (d desk) peers(node int) string { return testport.Address(d.port + 2*node) }
func (d desk) url(node int) string   { return "http://" + testport.Address(d.port+2*node+1) }

// start runs the home ./n0, ./n1 and so on.
func (d desk) start(node int) *testnet.Process {
	return d.spawn("start --home ./n%d --p2p.listen %s --rpc.listen %s --rpc.query-timeout 2m", node, d.peers(node), strings.TrimPrefix(d.url(node), "http://"))
}

func (d desk) wantSum(node int, height uint64, want int) {
	d.Helper()
	testnet.AwaitHeight(d, d.url(node), height)
	var answer struct{ Sum int }
	if check(d, testnet.Connect(d, d.url(node)).Query(d.Context(), testexport.Contract, map[string]any{"sum": struct{}{}}, &answer)); answer.Sum != want {
		d.Fatalf("node %d has the sum %d, not %d", node, answer.Sum, want)
	}
}

func (d desk) earliest(url string) uint64 {
	c, err := rpcclient.New(url)
	check(d, err)
	defer c.Close()
	var status struct {
		Earliest uint64 `json:"earliest_height"`
	}
	check(d, c.Call(d.Context(), "ditto_status", nil, &status))
	return status.Earliest
}

var enqueue = map[string]any{"enqueue": map[string]int{"value": 21}}

func TestACeremonyFoundsAChainOnAnExportAndOthersFollow(t *testing.T) {
	d := newDesk(t)
	d.write("other.json", strings.Replace(d.sample, "a queue", "another", 1))
	members := ""
	for i := range 2 {
		d.must("init n%d --home ./n%[1]d", i)
		members += d.must("ceremony member %s --home ./n%d", d.peers(i), i)
	}
	d.write("members", members)
	d.must("ceremony plan ./members --chain-id new-1 --from-export ./old.json --authority %s --out ./plan.json", devnet.Address(5))
	d.ends(d.spawn("ceremony run ./plan.json --home ./n0"), 1, "add --from-export")
	d.ends(d.spawn("ceremony run ./plan.json --home ./n0 --from-export ./other.json"), 1, "but the chain begins with")
	found := func(i int) *testnet.Process {
		return d.spawn("ceremony run ./plan.json --home ./n%d --listen %s --from-export ./old.json", i, d.peers(i))
	}
	for _, p := range []*testnet.Process{found(0), found(1)} {
		d.ends(p, 0, "Genesis hash")
	}
	d.start(0)
	second := d.start(1)
	d.wantSum(0, testexport.Height, 21)
	sent, err := testnet.Connect(t, d.url(0)).Wallet(devnet.Key(0)).Execute(t.Context(), testexport.Contract, enqueue)
	check(t, err)

	genesis, err := home.ReadGenesis(d.path("n0/genesis.json"))
	check(t, err)
	verifier, err := light.New(d.url(1), light.Config{ChainID: "new-1", GroupKey: genesis.GroupKey, MaxAge: time.Hour})
	check(t, err)
	defer verifier.Close()
	var proved *light.Result
	testwait.Until(t, "a proof", func() bool { proved, err = verifier.Tx(t.Context(), sent.Hash); return err == nil })
	if proved.Height != sent.Height || sent.Height < testexport.Height {
		t.Fatalf("it ran at height %d, and is proved at %d", sent.Height, proved.Height)
	}

	// One follower finds the state beside the genesis, one repeats the import, and one has only the genesis.
	check(t, genesis.Write(d.path("genesis.json")))
	d.must("init n2 --home ./n2 --genesis ./n0/genesis.json")
	d.must("init n3 --home ./n3 --genesis ./genesis.json --from-export ./old.json")
	d.ends(d.spawn("init n4 --home ./n4 --genesis ./genesis.json"), 0, "will begin at a snapshot")
	// A validator that has lost its state builds it again.
	d.stop(second)
	check(t, os.RemoveAll(d.path("n1/data/state")))
	for node := 1; node <= 4; node++ {
		d.start(node)
	}
	for node := 1; node <= 4; node++ {
		d.wantSum(node, sent.Height+1, 42)
		if earliest := d.earliest(d.url(node)); (earliest == testexport.Height) != (node < 4) {
			t.Errorf("node %d begins at height %d", node, earliest)
		}
	}
}

func TestATestnetPrunesAndAValidatorRecovers(t *testing.T) {
	d := newDesk(t)
	d.must("testnet --out ./net --base-port %d --from-export ./old.json", d.port)
	url := func(node int) string { return "http://" + testport.Address(d.port+10*node+1) }
	start := func(node int) *testnet.Process {
		return d.spawn("start --home ./net/node%d --retain-blocks 100 --consensus.timeout 200ms", node)
	}
	first := start(0)
	for node := 1; node < 4; node++ {
		start(node)
	}
	testnet.AwaitHeight(t, url(1), testexport.Height)
	wallet := testnet.Connect(t, url(1)).Wallet(devnet.Key(9))
	send := func() uint64 {
		sent, err := wallet.Send(t.Context(), devnet.Address(1), tx.NewCoin(1, devnet.Denom))
		check(t, err)
		return sent.Height
	}
	testnet.AwaitHeight(t, url(0), send())
	first.Kill()
	check(t, os.RemoveAll(d.path("net/node0/data")))
	d.must("recover --home ./net/node0")
	again := start(0)
	testwait.Until(t, "the recovery, and pruning", func() bool {
		send()
		return strings.Contains(again.Output(), "recovered") && d.earliest(url(1)) > testexport.Height
	})
	testnet.AwaitHeight(t, url(0), send())
}

func TestAStateMovesOnAndNoOldSignatureFollowsIt(t *testing.T) {
	d := newDesk(t)
	d.ends(d.spawn("init n0 --home ./n0 --chain-id old-1 --from-export ./old.json"), 1, "could run again")
	d.ends(d.spawn("init n0 --home ./n0 --chain-id new-1 --from-export ./old.json --address %s", d.peers(0)), 0, "returned to their delegators")
	running := d.start(0)
	testnet.AwaitHeight(t, d.url(0), testexport.Height)
	c := testnet.Connect(t, d.url(0))
	send := tx.Send{Sender: devnet.Address(0), To: devnet.Address(1), Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}}
	for chainID, refused := range map[string]bool{"old-1": true, "new-1": false} {
		signed, err := tx.Tx{Msgs: []tx.Msg{send}, Gas: 200_000, Fee: tx.Coins{tx.NewCoin(5000, devnet.Denom)}}.Sign(chainID, tx.Signer{Key: devnet.Key(0), Sequence: 7})
		check(t, err)
		if _, err := c.Broadcast(t.Context(), signed); (err != nil) != refused {
			t.Errorf("signed for %s: %v", chainID, err)
		}
	}
	d.ends(d.spawn("export --home ./n0"), 1, "in use by another node")
	d.stop(running)

	first := d.must("export --home ./n0")
	d.must("export --home ./n0 --output-document ./new.json.gz")
	d.must("export --home ./n0 --output-document ./back.json --height %d", testexport.Height-1)
	d.ends(d.spawn("export --home ./n0 --output-document ./new.json.gz"), 1, "exists already")
	for _, used := range []string{"old-1", "new-1"} {
		for _, file := range []string{"new.json.gz", "back.json"} {
			d.ends(d.spawn("init n1 --home ./n1 --chain-id %s --from-export ./%s", used, file), 1, "could run again")
		}
	}
	d.must("init n1 --home ./n1 --chain-id new-2 --from-export ./new.json.gz")
	d.must("export --home ./n1 --output-document ./again.json")
	if again, err := os.ReadFile(d.path("again.json")); string(again) != first {
		t.Fatalf("the second export differs (%v):\n%.600s\n%.600s", err, first, again)
	}

	genesis, err := os.ReadFile(d.path("n1/genesis.json"))
	check(t, err)
	d.write("n1/genesis.json", strings.Replace(string(genesis), "new-2", "new-1", 1))
	d.ends(d.start(1), 1, "could run again")
}

func TestAFollowerTakesAStateBehindALink(t *testing.T) {
	d := newDesk(t)
	d.must("init n0 --home ./n0 --chain-id new-1 --from-export ./old.json")
	for _, name := range []string{"genesis.json", "genesis.state"} {
		check(t, os.Symlink(filepath.Join("n0", name), d.path(name)))
	}
	d.ends(d.spawn("init n1 --home ./n1 --genesis ./genesis.json"), 0, "new-1 begins at height")
}

func TestAFilesNameStaysText(t *testing.T) {
	d := newDesk(t)
	d.write("old\x1bc.json", d.sample)
	if output := d.must("init n0 --home ./n0 --chain-id new-1 --from-export ./old\x1bc.json"); strings.Contains(output, "\x1b") {
		t.Errorf("an escape reaches the terminal: %.100q", output)
	}
}

func TestAFailedImportLeavesNothing(t *testing.T) {
	d := newDesk(t)
	d.write("short.json", d.sample[:len(d.sample)/2])
	d.write("wrong.json", strings.Replace(d.sample, `"value": "5"`, `"value": "1"`, 1))
	wantNothing := func(after string) {
		if _, err := os.Stat(d.path("new")); !os.IsNotExist(err) {
			t.Errorf("there is a home after %s: %v", after, err)
		}
	}
	for _, command := range []string{"init n0 --home ./new/n0 --chain-id new-1", "testnet --out ./new"} {
		for file, text := range map[string]string{"short.json": "code_bytes (line 107, byte", "wrong.json": "app_state.wasm.sequences", "none.json": "no such file"} {
			d.ends(d.spawn("%s --from-export ./%s", command, file), 1, text)
			wantNothing(file)
		}
	}

	check(t, syscall.Mkfifo(d.path("pipe"), 0o600))
	pipe, err := os.OpenFile(d.path("pipe"), os.O_RDWR, 0)
	check(t, err)
	defer pipe.Close()
	stalled := func() *testnet.Process {
		p := d.spawn("init n0 --home ./new --chain-id new-1 --from-export ./pipe")
		testwait.Until(t, "the import to begin", func() bool { work, _ := filepath.Glob(d.path("new/.*/*")); return len(work) > 0 })
		return p
	}
	p := stalled()
	p.Signal(syscall.SIGINT)
	d.ends(p, 1, "interrupted")
	wantNothing("an interrupt")

	stalled().Kill()
	d.must("init n0 --home ./new --chain-id new-1 --from-export ./old.json")
	if work, _ := filepath.Glob(d.path("new/.*")); len(work) > 0 {
		t.Errorf("a killed import has left %v", work)
	}
}

func TestADeveloperActsAtOnceOnAnotherChainsState(t *testing.T) {
	d := newDesk(t)
	d.write("other.json", strings.ReplaceAll(d.sample, "ustake", "uother"))
	dev := d.spawn("dev --from-export ./other.json --admin-of-all --rpc %s", strings.TrimPrefix(d.url(0), "http://"))
	dev.AwaitOutput(t, "100uother -y")
	testnet.AwaitHeight(t, d.url(0), testexport.Height)
	c := testnet.Connect(t, d.url(0))
	// The old chain let only key 0 upload, and key 9 had no account on it.
	if id, err := c.Wallet(devnet.Key(9)).Store(t.Context(), testwasm.Read(t, "queue")); id != 5 {
		t.Fatalf("the upload is code %d: %v", id, err)
	}
	_, err := c.Wallet(devnet.Key(0)).Migrate(t.Context(), testexport.Contract, 5, struct{}{})
	check(t, err)
	d.wantSum(0, testexport.Height, 303) // the queue's migration fills it with 100, 101 and 102
	d.stop(dev)
}
