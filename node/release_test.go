package node

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/node/internal/admin"
	"github.com/dittochain/ditto/node/internal/backend"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/sdk/tx"
)

var writeRelease = flag.String("write-release", "", "write testdata/releases/NAME, a home as this version stores it")

const releases = "testdata/releases"

// The transactions of each stored home: one in each of its two epochs, and one that failed.
func releaseTxs() [][]byte {
	overdrawn := func(t *tx.Tx) {
		send := t.Msgs[0].(tx.Send)
		send.Amount = tx.Coins{tx.NewCoin(1e18, "ustake")}
		t.Msgs[0] = send
	}
	return [][]byte{fixture.Send(1, 0), fixture.Send(1, 1), fixture.Send(2, 0, overdrawn)}
}

// alone is a chain's one validator.
type alone struct {
	*backend.Backend
	t    *testing.T
	node *Node
}

func startAlone(t *testing.T, dir string) alone {
	n := fixture.Must(Start(Options{Home: dir, Log: fixture.Log, Settings: map[string]string{"p2p.listen": "127.0.0.1:0", "rpc.listen": "127.0.0.1:0"}}))
	t.Cleanup(func() { fixture.Must(0, n.Stop()) })
	a := alone{n.daemon.Backend(), t, n}
	testwait.Until(t, "the node to open", func() bool { return fixture.Must(a.Current.Get() != nil, n.daemon.Err()) })
	return a
}

func (a alone) commit(raw []byte) {
	fixture.Must(0, a.Submit(a.t.Context(), raw)())
	testwait.Until(a.t, "a commit", func() bool { return fixture.Must(a.Stores.Index.Has(sha256.Sum256(raw))) })
}

func TestWriteRelease(t *testing.T) {
	if *writeRelease == "" {
		t.Skip("needs -write-release")
	}
	fixture.Must(0, Testnet(filepath.Join(releases, *writeRelease), 1, 26656))
	dir, change := admin.TestnetHome(filepath.Join(releases, *writeRelease), 0), filepath.Join(t.TempDir(), "change.json")
	c, txs := startAlone(t, string(dir)), releaseTxs()
	c.commit(txs[0])
	fixture.Must(0, DraftChange(string(dir), change))
	fixture.Must(ApproveChange(string(dir), change))
	testwait.Until(t, "the next epoch", func() bool { return c.Current.Get().Rules().Number == 1 })
	c.commit(txs[1])
	c.commit(txs[2])
	r := c.Current.Get()
	height := r.Tip().Height
	testwait.Until(t, "a certificate", func() bool { return r.Certified() != nil && r.Certified().Height > height })
	fixture.Must(0, c.node.Stop())
	fixture.Must(0, os.RemoveAll(dir.CacheDir()))
	fixture.Must(0, os.WriteFile(filepath.Join(string(dir), "root"), fmt.Appendln(nil, r.Tip().Height, r.Tip().StateRoot), 0o644))
}

func storedHomes(t *testing.T) []string {
	homes := fixture.Must(filepath.Glob(filepath.Join(releases, "*", "node0")))
	if len(homes) == 0 {
		t.Fatal("no stored home")
	}
	return homes
}

func copyOf(t *testing.T, stored string) home.Dir {
	dir := home.Dir(t.TempDir())
	fixture.Must(0, os.CopyFS(string(dir), os.DirFS(stored)))
	for _, key := range fixture.Must(filepath.Glob(filepath.Join(string(dir), "keys", "*"))) {
		fixture.Must(0, os.Chmod(key, 0o600)) // git does not keep the mode
	}
	return dir
}

// Every later version must open each stored home whole, execute its ledger to the same root, and go on.
func TestTheHomesOfEarlierReleasesOpen(t *testing.T) {
	for _, stored := range storedHomes(t) {
		for _, replay := range []bool{false, true} {
			dir := copyOf(t, stored)
			if replay {
				fixture.Must(0, os.RemoveAll(dir.StateDir()))
			}
			c := startAlone(t, string(dir))
			var height uint64
			var root string
			fixture.Must(fmt.Sscan(string(fixture.Must(os.ReadFile(filepath.Join(stored, "root")))), &height, &root))
			r := c.Current.Get()
			if header := fixture.Must(c.Stores.Index.Header(height)); header.StateRoot.String() != root || r.Rules().Number != 1 || !r.Signs() {
				t.Fatalf("%s, replay %v: %+v", stored, replay, header)
			}
			for i, raw := range releaseTxs() {
				if record := fixture.Must(c.Stores.Index.Tx(sha256.Sum256(raw))); record == nil || (record.Result.Code != 0) != (i == 2) {
					t.Fatalf("%s: transaction %d is %+v", stored, i, record)
				}
			}
			c.commit(fixture.Send(1, 2))
		}
	}
}

func (a alone) enact(dir home.Dir, edit func(*home.Terms)) {
	file := filepath.Join(a.t.TempDir(), "change.json")
	fixture.Must(0, DraftChange(string(dir), file))
	change := fixture.Must(home.ReadTerms(file))
	edit(change)
	fixture.Must(0, change.Write(file))
	fixture.Must(ApproveChange(string(dir), file))
	testwait.Until(a.t, "the next epoch", func() bool { return a.Current.Get().Tip().Epoch == change.Epoch })
}

func TestTheChainsOfEarlierReleasesMoveToTheNewestRules(t *testing.T) {
	for _, stored := range storedHomes(t) {
		dir := copyOf(t, stored)
		c, payee := startAlone(t, string(dir)), devnet.Payout(0)
		inCapitals := fixture.Send(1, 2, func(t *tx.Tx) {
			send := t.Msgs[0].(tx.Send)
			send.To = strings.ToUpper(send.To)
			t.Msgs[0] = send
		})
		c.enact(dir, func(change *home.Terms) { change.Rules = rules.Newest })
		c.commit(inCapitals)
		c.enact(dir, func(change *home.Terms) { change.Validators[0].Payout = payee })
		c.enact(dir, func(change *home.Terms) { change.Validators[0].Payout = "" })
		tip := c.Current.Get().Tip()
		paid := fixture.Must(c.Stores.VM.Account([20]byte(fixture.Must(tx.DecodeAddress(devnet.Prefix, payee)))))
		if result := fixture.Must(c.Stores.Index.Tx(sha256.Sum256(inCapitals))).Result; result.Code != 0 || paid.Balance.Uint64() != 4*fixture.Fee {
			t.Fatalf("%s: %+v, and %d was paid out", stored, result, paid.Balance.Uint64())
		}
		testwait.Until(t, "a certificate", func() bool { return c.Current.Get().Certified().Height >= tip.Height })
		fixture.Must(0, c.node.Stop())

		var snapshot bytes.Buffer
		options := Options{Home: string(dir), Log: fixture.Log}
		fixture.Must(ExportSnapshot(t.Context(), options, &snapshot))
		for sequence, imports := range []bool{false, true} {
			if fixture.Must(0, os.RemoveAll(dir.StateDir())); imports {
				fixture.Must(ImportSnapshot(t.Context(), options, &snapshot))
			}
			c = startAlone(t, string(dir))
			if !imports && fixture.Must(c.Stores.Index.Header(tip.Height)) != tip.Header {
				t.Fatal(stored, " replays to another header")
			}
			c.commit(fixture.Send(1, 3+uint64(sequence)))
			fixture.Must(0, c.node.Stop())
		}
	}
}
