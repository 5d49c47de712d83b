package network

import (
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
)

func TestOneIsKilledTheRestGoOnAndItCatchesUp(t *testing.T) {
	c := testnet.StartCluster(t, testnet.Options{})
	load := startTraffic(t, 20*time.Millisecond, c.URLs(0, 1, 3)...)
	load.awaitMore(20)

	c.Kill(2)
	awaitBlocks(t, c.URL(0), 50)
	testwait.Until(t, "node2 to leave the rota", func() bool { return !statusOf(t, c.URL(0)).Validators[2].OnRota })
	if up := metric(c.URL(0), `ditto_peer_up{peer="node2"}`); up != 0 {
		t.Fatalf("the dead peer's metric is %v", up)
	}

	c.Start(2)
	agree(t, c.URLs()...)
	testwait.Until(t, "node2 to lead again", func() bool { return statusOf(t, c.URL(0)).Validators[2].OnRota })
	load.finish(c.URL(2))
	testwait.Until(t, "node2 to be ready, with a certificate", func() bool {
		code, _ := get(c.URL(2) + "/readyz")
		return code == 200 && metric(c.URL(2), "ditto_certified_height") > 50
	})

	for i := range c.Size() {
		c.Process(i).Signal(syscall.SIGTERM)
		if code, log := c.Process(i).ExitCode(t), c.Process(i).Output(); code != 0 || strings.Contains(log, "ERROR") || strings.Contains(log, "misbehaved") {
			t.Fatalf("node%d ended with %d", i, code)
		}
	}
}

func TestKillingAllAtOnceLosesNoAcknowledgedTransaction(t *testing.T) {
	c := testnet.StartCluster(t, testnet.Options{})
	load := startTraffic(t, time.Millisecond, c.URLs()...)
	for range sized(3, 20) {
		awaitBlocks(t, c.URL(0), 3)
		load.awaitMore(20 + rand.N(100))
		for i := range c.Size() {
			c.Process(i).Signal(syscall.SIGKILL)
		}
		for i := range c.Size() {
			c.Kill(i)
		}
		c.StartAll()
	}
	load.finish(c.URL(0))
	agree(t, c.URLs()...)
	for i := range c.Size() {
		if metric(c.URL(i), "ditto_signing") != 1 {
			t.Errorf("node%d no longer signs", i)
		}
	}
}

func TestAFullDiskStopsTheNodeWhichGoesOnWhenThereIsRoom(t *testing.T) {
	c := testnet.NewCluster(t, testnet.Options{Validators: 1})
	dir, copied := string(c.Home(0)), t.TempDir()
	check(t, os.CopyFS(copied, os.DirFS(dir)))
	if err := mountSmallDisk(dir, "300m"); err != nil {
		t.Skip("cannot mount a small disk here: ", err)
	}
	t.Cleanup(func() { check(t, syscall.Unmount(dir, 0)) })
	copyHome(t, copied, dir)
	c.StartAll()
	load := startTraffic(t, time.Millisecond, c.URL(0))
	load.awaitMore(50)

	filler, err := os.Create(dir + "/filler")
	check(t, err)
	for megabyte := make([]byte, 1<<20); err == nil; {
		_, err = filler.Write(megabyte)
	}
	check(t, filler.Close())
	for attempt := range 2 {
		if p := c.Process(0); p.ExitCode(t) != 1 || !strings.Contains(p.Output(), "is full") || strings.Contains(p.Output(), "goroutine") {
			t.Fatal("no clean stop")
		}
		if attempt == 1 {
			check(t, os.Remove(filler.Name()))
		}
		c.Start(0)
	}
	load.awaitMore(50)
	load.finish(c.URL(0))
}

// copyHome copies a home, with its keys still private.
func copyHome(t *testing.T, from, to string) {
	t.Helper()
	if p := testnet.SpawnProgram(t, "sh", "-c", `cp -Rp "$0"/. "$1" && chmod 600 "$1"/keys/*`, from, to); p.ExitCode(t) != 0 {
		t.Fatal(p.Output())
	}
}

func mountSmallDisk(dir, size string) error {
	return command("mount", "-t", "tmpfs", "-o", "size="+size, "tmpfs", dir)
}

func TestMistakesGetOneLineThatSaysWhatToDo(t *testing.T) {
	c := testnet.StartCluster(t, testnet.Options{Validators: 1})
	running, idle := string(c.Home(0)), string(c.Home(c.AddFollower()))
	for want, args := range map[string][]string{
		"in use by another node":                   {"start", "--home", running},
		"choose another address with --rpc.listen": {"start", "--home", idle, "--rpc.listen", c.Address(0, 1)},
		"choose another address with --rpc\n":      {"dev", "--validators", "1", "--rpc", c.Address(0, 1)},
		"make one with 'dittod init'":              {"start", "--home", t.TempDir()},
		"see 'dittod dev --help'":                  {"dev", "--validator", "4"},
		"--attack leaders":                         {"dev", "--attack", "all"},
		"choose ditto, jolteon":                    {"dev", "--protocol", "raft"},
		"has 1 to 32 validators":                   {"dev", "--validators", "1000"},
		"never overwritten":                        {"init", "again", "--home", running},
		"--out DIR":                                {"testnet"},
		"must be a duration":                       {"start", "--home", idle, "--consensus.timeout", "soon"},
		"nothing to compare":                       {"compare", "--home", idle},
		"not a file that":                          {"snapshot", "import", c.Home(0).GenesisFile(), "--home", idle},
	} {
		if output, code := testnet.Run(t, args...); code != 1 || !strings.Contains(output, want) || strings.Count(output, "\n") != 1 {
			t.Errorf("%v: %s", args, output)
		}
	}
}
