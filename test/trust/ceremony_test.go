package trust

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testport"
	"github.com/dittochain/ditto/sdk/light"
	"github.com/dittochain/ditto/sdk/tx"
)

// foundingSteps returns the shell blocks of the manual's first section.
func foundingSteps(t *testing.T) (steps []string) {
	manual, err := os.ReadFile("../../docs/ceremony.md")
	testnet.Check(t, err)
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)\n```").FindAllStringSubmatch(strings.Split(string(manual), "\n## ")[1], -1) {
		steps = append(steps, block[1])
	}
	if len(steps) != 4 {
		t.Fatalf("the manual has %d steps", len(steps))
	}
	return steps
}

// An operator has a home of its own. Files that operators send each other lie in one shared directory.
type operator struct {
	name, userHome, shared string
	port                   int
}

func (o operator) url() string { return fmt.Sprint("http://127.0.0.1:", o.port+1) }

func (o operator) home() home.Dir { return home.Dir(filepath.Join(o.userHome, ".ditto")) }

func (o operator) follow(t *testing.T, step string) *testnet.Process {
	peers := fmt.Sprint("127.0.0.1:", o.port)
	step = strings.NewReplacer("alice.example.com:26656", peers, "alice", o.name).Replace(step)
	if strings.Contains(step, "example.com") {
		t.Fatalf("this would leave loopback: %s", step)
	}
	// The last command replaces the shell, so that ending the process ends that command.
	last := strings.LastIndexByte(step, '\n') + 1
	return testnet.SpawnProgram(t, "env", "HOME="+o.userHome, "PATH="+o.shared+":"+os.Getenv("PATH"), "TREASURY="+devnet.Address(0),
		"DITTO_P2P_LISTEN="+peers, "DITTO_RPC_LISTEN="+strings.TrimPrefix(o.url(), "http://"),
		"sh", "-ec", `cd "$0"; `+step[:last]+"exec "+step[last:], o.shared)
}

func allFollow(t *testing.T, step string, operators ...operator) {
	t.Helper()
	var processes []*testnet.Process
	for _, o := range operators {
		processes = append(processes, o.follow(t, step))
	}
	for _, p := range processes {
		if p.ExitCode(t) != 0 {
			t.Fatalf("%s\n%s", step, p.Output())
		}
	}
}

func TestFourOperatorsFoundAChainByTheManual(t *testing.T) {
	steps, shared, port := foundingSteps(t), t.TempDir(), testport.Reserve(t)
	testnet.Check(t, os.Symlink(testnet.Binary(t), filepath.Join(shared, "dittod")))
	var operators []operator
	for i, name := range []string{"alice", "bob", "carol", "dave"} {
		operators = append(operators, operator{name, t.TempDir(), shared, port + 2*i})
	}
	allFollow(t, steps[0], operators...)
	allFollow(t, steps[1], operators[0])

	alone := operators[0].follow(t, steps[2]+" --timeout 50ms")
	if alone.ExitCode(t) != 1 || !strings.Contains(alone.Output(), "no greeting came from bob, carol, dave") {
		t.Fatal(alone.Output())
	}
	allFollow(t, steps[2], operators...)

	genesis, err := home.ReadGenesis(operators[0].home().GenesisFile())
	testnet.Check(t, err)
	for i, o := range operators {
		own, err := home.ReadGenesis(o.home().GenesisFile())
		testnet.Check(t, err)
		share, err := o.home().Share(0)
		testnet.Check(t, err)
		if own.Hash() != genesis.Hash() || string(share.PublicKey().Bytes()) != string(genesis.Validators[i].ShareKey) {
			t.Fatalf("%s has another genesis, or a share that is not its own", o.name)
		}
		o.follow(t, steps[3])
	}

	amount, err := tx.ParseCoins("5ustake")
	testnet.Check(t, err)
	testnet.AwaitHeight(t, operators[1].url(), 1)
	sent, err := testnet.Connect(t, operators[1].url()).Wallet(devnet.Key(0)).Send(t.Context(), devnet.Address(1), amount...)
	testnet.Check(t, err)
	for _, o := range operators {
		testnet.AwaitHeight(t, o.url(), sent.Height)
		c, err := light.New(o.url(), light.Config{ChainID: "acme-1", GroupKey: genesis.GroupKey, MaxAge: time.Hour})
		testnet.Check(t, err)
		defer c.Close()
		awaitCertificate(t, c, sent.Height)
		if coin, _, err := c.Balance(t.Context(), devnet.Address(1), "ustake"); err != nil || coin != amount[0] {
			t.Fatalf("%s proves %v, %v", o.name, coin, err)
		}
	}
}
