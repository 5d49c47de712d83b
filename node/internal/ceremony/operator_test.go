package ceremony

import (
	"crypto/ed25519"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testport"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want %q", err, text)
	}
}

// newHome returns a home whose peer and resharing ports are free, and its line for a list of members.
func newHome(t *testing.T, name string) (Options, string) {
	config := home.DefaultConfig()
	config.Name, config.PeerListen = name, testport.Address(testport.Reserve(t))
	_, identity, _ := ed25519.GenerateKey(nil)
	dir := home.Dir(t.TempDir())
	check(t, dir.Create(config, identity))
	line, err := dir.MemberLine(config.PeerListen)
	check(t, err)
	return Options{Home: dir, Timeout: 2 * time.Minute, Log: slog.New(slog.DiscardHandler)}, line
}

func membersFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "members.txt")
	check(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func together(t *testing.T, run func(Options) error, all ...Options) {
	t.Helper()
	var running sync.WaitGroup
	for _, options := range all {
		running.Go(func() {
			if err := run(options); err != nil {
				t.Error(err)
			}
		})
	}
	if running.Wait(); t.Failed() {
		t.FailNow()
	}
}

func TestFoundingAndThenReplacingAValidator(t *testing.T) {
	alice, aliceLine := newHome(t, "alice")
	bob, bobLine := newHome(t, "bob")
	carol, carolLine := newHome(t, "carol")
	plan := filepath.Join(t.TempDir(), "plan.json")
	check(t, writePlan(plan, membersFile(t, "\ufeff# founders\r\n "+aliceLine+" \r\n\r\n"+bobLine)))
	found := func(options Options) error { _, err := Found(t.Context(), options, plan); return err }
	wantError(t, found(carol), "not among the ceremony's members")
	together(t, found, alice, bob)
	wantError(t, found(alice), "belongs to a chain")

	g, err := home.ReadGenesis(bob.Home.GenesisFile())
	check(t, err)
	check(t, g.Write(carol.Home.GenesisFile()))
	members, replace := membersFile(t, carolLine+"\n"+bobLine+" leaving\n"+aliceLine), false
	changeOf := func(options Options) string { return filepath.Join(string(options.Home), "change.json") }
	reshare := func(options Options) error { return Reshare(t.Context(), options, members, changeOf(options), replace) }
	wantError(t, reshare(alice), "has never run")
	current := home.NewTerms(g.ChainID, new(g.Epoch()))
	together(t, func(options Options) error { return current.Write(options.Home.EpochFile()) }, alice, bob, carol)

	for range 2 {
		together(t, reshare, alice, bob, carol)
		change, err := home.ReadTerms(changeOf(bob))
		check(t, err)
		check(t, change.CheckChange(g, current))
		for i, holder := range []Options{carol, alice} {
			share, err := holder.Home.Share(1)
			if check(t, err); string(share.PublicKey().Bytes()) != string(change.Validators[i].ShareKey) {
				t.Fatalf("%s has another share than the change says", change.Validators[i].Name)
			}
		}
		if share, _ := bob.Home.Share(1); share != nil || len(change.Validators) != 2 {
			t.Fatal("bob has not left")
		}
		replace = false
		wantError(t, reshare(alice), "add --replace to give that one up")
		replace = true
	}
	check(t, os.Rename(changeOf(alice), alice.Home.ApprovedFile()))
	wantError(t, reshare(alice), "has approved a change for epoch 1")
}

func TestBadListsOfMembers(t *testing.T) {
	_, line := newHome(t, "alice")
	identity := strings.Fields(line)[1]
	for text, list := range map[string]string{
		"1 to 256 validators":            "# nobody\n",
		"line 2: write NAME IDENTITY":    line + "\nbob",
		`line 1: validator "bob": ident`: "bob !" + identity + " 127.0.0.1:1",
		"must be host:port":              "bob " + identity + " 127.0.0.1",
		"alice and bob have the same":    line + "\nbob " + identity + " 127.0.0.1:1",
		"bob cannot leave":               line + "\nbob " + strings.Repeat("A", 43) + "= 127.0.0.1:1 leaving",
	} {
		wantError(t, writePlan(filepath.Join(t.TempDir(), "plan.json"), membersFile(t, list)), text)
	}
}

func writePlan(path, membersFile string) error {
	g := home.NewGenesis("ours", "wasm", "ustake")
	if err := g.SetMembers(membersFile, nil); err != nil {
		return err
	}
	return g.WritePlan(path)
}
