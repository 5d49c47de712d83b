package faulty

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/big"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/handover"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/sdk/tx"
)

// The honest validators here are processes of dittod. Validator 3 is played from this process.

var (
	full     = flag.Bool("full", false, "run at full size, as the make targets do")
	dittolab = flag.String("dittolab", "", "the load generator that the benchmark runs")
)

type cluster struct {
	*testnet.Cluster
	t testing.TB
}

func startThree(t testing.TB) cluster {
	c := cluster{testnet.NewCluster(t, testnet.Options{}), t}
	for i := range 3 {
		c.Start(i)
	}
	testnet.AwaitHeight(t, c.URL(0), 2)
	return c
}

func (c cluster) config(i int) daemon.Config {
	return daemon.Real(fixture.Must(c.Home(i).Load(nil)), fixture.Log)
}

func (c cluster) terms() *home.Terms { return fixture.Must(home.ReadTerms(c.Home(0).EpochFile())) }

// background runs work until the test ends.
func (c cluster) background(work func(context.Context, *sync.WaitGroup)) {
	var running sync.WaitGroup
	c.t.Cleanup(running.Wait)
	work(c.t.Context(), &running)
}

func (c cluster) puppet(i int) *Puppet {
	p, terms := &Puppet{}, c.terms().AsEpoch()
	c.background(func(ctx context.Context, running *sync.WaitGroup) { p.Join(ctx, running, c.config(i), &terms) })
	testwait.Until(c.t, "links", func() bool { return len(p.Peers()) == 3 })
	return p
}

func (c cluster) starve() {
	p := c.puppet(3)
	c.background(func(ctx context.Context, running *sync.WaitGroup) { running.Go(func() { p.Starve(ctx) }) })
}

// enact has the honest validators approve a change, for which each has the given share.
func (c cluster) enact(change *home.Terms, shares []*threshold.Share) {
	change.Epoch++
	for i, share := range shares {
		change.Validators[i].ShareKey = share.PublicKey().Bytes()
		fixture.Must(0, c.Home(i).WriteShare(change.Epoch, share))
	}
	for _, share := range shares {
		signature := share.Sign(change.ReadinessStatement())
		change.Readiness = append(change.Readiness, signature[:])
	}
	for i := range 3 {
		fixture.Must(0, change.Write(c.Home(i).ApprovedFile()))
	}
	for i := range 3 {
		c.Process(i).AwaitOutput(c.t, "a new epoch begins")
	}
	c.commit()
}

func (c cluster) shares(count int) (shares []*threshold.Share) {
	for i := range count {
		shares = append(shares, fixture.Must(c.Home(i).Share(0)))
	}
	return shares
}

// commit has a transfer run through each honest validator.
func (c cluster) commit() {
	c.t.Helper()
	for i := range 3 {
		send := tx.Send{Sender: devnet.Address(5 + i), To: devnet.Address(0), Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}}
		client := c.Client(i)
		hash := fixture.Must(client.Wallet(devnet.Key(5+i)).Submit(c.t.Context(), tx.Tx{Msgs: []tx.Msg{send}, Gas: fixture.Gas}))
		testwait.Until(c.t, "a transfer", func() bool { result, _ := client.Tx(c.t.Context(), hash); return result != nil })
	}
}

// withLedger is for a node that does not run.
func (c cluster) withLedger(i int, do func(*ledger.Ledger)) {
	s := fixture.Must(c.config(i).OpenStores(func(error) {}))
	do(s.Ledger)
	fixture.Must(0, s.Close())
}

// ordered kills node 0, and returns how many of validator 3's batches it has seen ordered.
func (c cluster) ordered() (count uint64) {
	epoch := c.terms().Epoch
	c.Kill(0)
	c.withLedger(0, func(l *ledger.Ledger) { count = fixture.Must(l.Tip(epoch)).Cursors.Last(3) })
	return count
}

func TestOneValidatorDoesNotStopTheChain(t *testing.T) {
	c := startThree(t)
	c.starve()
	testnet.AwaitHeight(t, c.URL(0), testnet.AwaitHeight(t, c.URL(0), 1)+8)
	if c.commit(); c.ordered() != 2 {
		t.Fatal("the batches that it starved a validator of were not ordered")
	}
}

func TestARemovedValidatorDoesNotFillDisks(t *testing.T) {
	for after, most := range map[time.Duration]uint64{0: 12, handover.Span + 10*time.Second: 0} {
		if after > 0 && !*full {
			continue
		}
		c := startThree(t)
		change := c.terms()
		change.Validators, change.Params.MinGasPrice = change.Validators[:3], "25"
		c.enact(change, c.shares(3))
		time.Sleep(after)
		offer := c.puppet(3).OfferJunk()
		for range 10 {
			offer()
			time.Sleep(500 * time.Millisecond)
		}
		c.commit()
		if ordered := c.ordered(); ordered > most || (ordered == 0) != (most == 0) {
			t.Errorf("after %v, %d of its 120 batches were ordered", after, ordered)
		}
	}
}

// retired signs with a quorum of an ended epoch's shares.
type retired struct {
	group  *threshold.Group
	shares []*threshold.Share
}

func (r retired) Sign(message []byte) threshold.Signature {
	signatures := []threshold.Signature{r.shares[0].Sign(message), r.shares[1].Sign(message), r.shares[2].Sign(message)}
	return fixture.Must(r.group.Combine([]int{0, 1, 2}, signatures))
}

func TestRetiredSharesDoNotStopLiveValidators(t *testing.T) {
	c := startThree(t)
	genesis, change := c.config(0).Home.Genesis, c.terms()
	old, fresh := retired{fixture.Must(genesis.Group(genesis.Validators)), c.shares(4)}, c.shares(4)
	for i, share := range fresh { // a refresh: add the polynomial x
		secret := new(big.Int).SetBytes(share.Bytes())
		fresh[i] = fixture.Must(threshold.ParseShare(secret.Add(secret, big.NewInt(int64(i+1))).FillBytes(make([]byte, 32))))
	}
	c.enact(change, fresh)
	height := testnet.AwaitHeight(t, c.URL(0), 1)
	c.puppet(c.AddFollower()).ForgeAll(old, chain.Header{Height: height, Epoch: 1, View: 8}, true)
	testnet.AwaitHeight(t, c.URL(0), height+8)
	c.commit()
}

// BenchmarkBesideAFaultyValidator loads the three honest validators while the fourth is silent, and while it
// misbehaves in each of some ways. Whatever the faulty one does takes from the same cores.
func BenchmarkBesideAFaultyValidator(b *testing.B) {
	if *dittolab == "" {
		b.Skip("needs -dittolab")
	}
	measure := func(name string, misbehave func(cluster)) {
		b.Run(name, func(b *testing.B) {
			c := startThree(b)
			misbehave(c)
			output, err := exec.Command(*dittolab, "load", "--json", "--duration", "15s", "--rpc", strings.Join(c.URLs(0, 1, 2), ",")).Output()
			var report struct {
				Rate float64 `json:"tx_per_s"`
			}
			testnet.Check(b, errors.Join(err, json.Unmarshal(output, &report)))
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(report.Rate, "tx/s")
		})
	}
	for seed := range uint64(8) {
		if seed%4 == 0 {
			measure("silent", func(cluster) {})
			measure("starving", cluster.starve)
		}
		measure(fmt.Sprint("habits", seed), func(c cluster) { c.corrupt(seed) })
	}
	measure("silent", func(cluster) {})
}

func (c cluster) corrupt(seed uint64) {
	cfg := c.config(3)
	c.withLedger(3, func(l *ledger.Ledger) {
		fixture.Must(0, l.PutSigning(ledger.Signing{Identity: cfg.Home.PublicKey(), LostBatches: math.MaxInt64}))
	})
	adversary := Corrupt(&cfg, Config{Seed: seed, Payer: devnet.Key(9), Budget: math.MaxInt})
	c.t.Log(adversary)
	node := fixture.Must(daemon.Start(cfg))
	c.t.Cleanup(func() { _ = node.Stop() })
	c.background(func(ctx context.Context, running *sync.WaitGroup) { running.Go(func() { adversary.Run(ctx) }) })
}
