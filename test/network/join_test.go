package network

import (
	"crypto/sha256"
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
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
)

func stop(t *testing.T, p *testnet.Process) {
	t.Helper()
	if p.Signal(syscall.SIGTERM); p.ExitCode(t) != 0 {
		t.Fatal("no clean stop")
	}
}

func TestAnEmptyFollowerJoinsAPrunedChainAndCallsAnOldContract(t *testing.T) {
	accounts := sized(10_000, 100_000)
	c := testnet.StartCluster(t, testnet.Options{Settings: map[string]string{"retain_blocks": "100"}, Genesis: func(g *home.Genesis) {
		for i := range accounts {
			address := sha256.Sum256(fmt.Append(nil, i))
			g.Balances = append(g.Balances, home.Balance{Address: tx.EncodeAddress(g.Prefix, address[:20]), Coins: "5ustake"})
		}
	}})
	wallet := c.Client(0).Wallet(devnet.Key(0))
	queue, err := wallet.Deploy(t.Context(), testwasm.Read(t, "queue"), "old", struct{}{})
	check(t, err)
	enqueue := map[string]any{"enqueue": map[string]int{"value": 21}}
	old, err := wallet.Execute(t.Context(), queue, enqueue)
	check(t, err)

	// Stopped early, this validator too will find its next block gone.
	c.Kill(3)
	load := startTraffic(t, 10*time.Millisecond, c.URLs(0, 1, 2)...)
	for i := range 3 {
		testwait.Until(t, "pruning", func() bool { return statusOf(t, c.URL(i)).Earliest > old.Height+50 })
	}
	if err := call(t.Context(), c.URL(0), "block", rpcclient.Params{"height": "1"}, new(any)); err == nil || !strings.Contains(err.Error(), "lowest height is") {
		t.Fatal("a pruned height: ", err)
	}

	follower := c.AddFollower()
	c.Start(3)
	c.Start(follower).AwaitOutput(t, "fetching a snapshot")
	agree(t, c.URLs()...)
	c.Process(3).AwaitOutput(t, "fetching a snapshot")

	through := c.Client(follower)
	_, err = through.Wallet(devnet.Key(0)).Execute(t.Context(), queue, enqueue)
	check(t, err)
	var answer struct{ Sum int }
	if check(t, through.Query(t.Context(), queue, map[string]any{"sum": struct{}{}}, &answer)); answer.Sum != 42 {
		t.Fatal(answer)
	}

	// The validator that jumped must carry its weight.
	load.stop()
	c.Kill(0)
	awaitBlocks(t, c.URL(follower), 3)
}

func TestABackupRestoresOnAnotherNode(t *testing.T) {
	c := testnet.StartCluster(t, testnet.Options{Validators: 1})
	sent, err := c.Client(0).Wallet(devnet.Key(1)).Do(t.Context(), transfer(1).Msgs...)
	check(t, err)
	testwait.Until(t, "a certificate", func() bool { return metric(c.URL(0), "ditto_certified_height") > float64(sent.Height) })
	stop(t, c.Process(0))
	file := filepath.Join(t.TempDir(), "backup")
	c.Must(0, "snapshot", "export", file)
	backup, err := os.ReadFile(file)
	check(t, err)

	follower := c.AddFollower()
	flip := func(at int) []byte { return append(append(backup[:at:at], backup[at]^1), backup[at+1:]...) }
	for want, damaged := range map[string][]byte{
		"cut short": backup[:len(backup)-1], "format version 3": flip(15), "invalid snapshot chunk": flip(len(backup) - 40), "certificate": flip(60),
	} {
		check(t, os.WriteFile(file+".bad", damaged, 0o600))
		if output, code := testnet.Run(t, "snapshot", "import", file+".bad", "--home", string(c.Home(follower))); code != 1 || !strings.Contains(output, want) {
			t.Errorf("want %q: %s", want, output)
		}
	}
	c.Must(follower, "snapshot", "import", file)
	c.StartAll()
	agree(t, c.URLs()...)
	if earliest := statusOf(t, c.URL(follower)).Earliest; earliest <= sent.Height {
		t.Fatalf("the follower went back to height %d", earliest)
	}
}

func TestADeletedStateIsRebuiltFromTheLedger(t *testing.T) {
	c := testnet.StartCluster(t, testnet.Options{Validators: 1})
	load := startTraffic(t, time.Millisecond, c.URL(0))
	load.awaitMore(30)
	load.finish(c.URL(0))
	height := awaitBlocks(t, c.URL(0), 1)
	want := blockAt(t, c.URL(0), height)
	c.Kill(0)
	check(t, os.RemoveAll(c.Home(0).StateDir()))
	c.StartAll()
	if got := blockAt(t, c.URL(0), height); got.StateRoot != want.StateRoot {
		t.Fatal(got, want)
	}
}
