// Package testnet runs whole Ditto networks on loopback for tests: in this process, or as processes
// of a dittod built from this checkout.
package testnet

import (
	"cmp"
	"log/slog"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/node"
	"github.com/dittochain/ditto/sdk/client"
)

// Options vary the development chain.
type Options struct {
	Validators int                 // 4 if zero
	Settings   map[string]string   // of config.toml, such as "consensus.timeout"
	Genesis    func(*home.Genesis) // changes the limits or balances
	Binary     string              // another dittod, which makes the homes and runs a Cluster's validators
}

func (o Options) validators() int { return cmp.Or(o.Validators, 4) }

// Net is a development chain in this process. It ends with the test.
type Net struct {
	t    testing.TB
	dev  *node.Dev
	Home string
}

// Write writes the homes of a chain whose validators have the ports from basePort on.
func Write(t testing.TB, options Options, basePort int) (dir string) {
	t.Helper()
	dir = t.TempDir()
	if options.Binary == "" {
		Check(t, node.Testnet(dir, options.validators(), basePort))
	} else if p := SpawnProgram(t, options.Binary, "testnet", "--out", dir, "--validators", strconv.Itoa(options.validators()),
		"--base-port", strconv.Itoa(basePort)); p.ExitCode(t) != 0 {
		t.Fatal(p.Output())
	}
	if options.Genesis != nil {
		genesis, err := home.ReadGenesis(HomeOf(dir, 0).GenesisFile())
		Check(t, err)
		options.Genesis(genesis)
		for i := range options.validators() {
			Check(t, genesis.Write(HomeOf(dir, i).GenesisFile()))
		}
	}
	return dir
}

// HomeOf returns the home of node i in a directory that Write made.
func HomeOf(dir string, i int) home.Dir { return home.Dir(filepath.Join(dir, "node"+strconv.Itoa(i))) }

// Start starts a chain, and waits until every validator has a block.
func Start(t testing.TB, options Options) *Net {
	t.Helper()
	n := &Net{t: t, Home: Write(t, options, 1)} // the development chain picks its own ports
	var err error
	n.dev, err = node.StartDev(node.DevOptions{
		Home: n.Home, Settings: options.Settings,
		Log: slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
	})
	Check(t, err)
	t.Cleanup(func() {
		if err := n.dev.Close(); err != nil {
			t.Error(err)
		}
	})
	for i := range n.dev.Validators() {
		AwaitHeight(t, n.URL(i), 1)
	}
	return n
}

// URL returns validator i's RPC address.
func (n *Net) URL(i int) string { return n.dev.URL(i) }

// Client connects to validator i.
func (n *Net) Client(i int) *client.Client { return Connect(n.t, n.URL(i)) }

// Connect waits until a node answers, and returns a client that ends with the test.
func Connect(t testing.TB, url string) (c *client.Client) {
	t.Helper()
	testwait.Until(t, "an answer from "+url, func() bool {
		var err error
		c, err = client.Connect(t.Context(), url)
		return err == nil
	})
	t.Cleanup(c.Close)
	return c
}

// AwaitHeight waits until a node has executed a height, and returns the one that it is at.
func AwaitHeight(t testing.TB, url string, height uint64) (reached uint64) {
	t.Helper()
	c := Connect(t, url)
	testwait.Until(t, url+" to reach height "+strconv.FormatUint(height, 10), func() bool {
		reached, _ = c.Height(t.Context())
		return reached >= height
	})
	return reached
}

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
