// Package load drives a chain with transactions and measures what commits. It uses only CometBFT's standard
// RPC, so the same run works against Ditto and against wasmd.
//
// A run funds fresh accounts, warms up, signs, and only then starts the clock. Each account has one
// transaction in flight at most, so nothing depends on how a mempool treats chains of sequences. While the
// clock runs, the generator only sends prepared bytes and looks for them in blocks. It reads the results
// and checks the balances afterwards.
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/rpcclient"
)

const (
	maxAccounts = 10_000_000
	maxSigned   = 4_000_000 // about 3 GB

	warmUpTime = 2 * time.Second
	warmUpTxs  = 16_000
	warmUpRate = 1000
	// headroom is how many more transactions are signed than the warm-up's pace would use.
	headroom = 2
)

// Config describes a run.
type Config struct {
	URLs     []string // the accounts are spread over them; the first is watched for blocks
	Workload string   // send, cw20, token or compute
	CW20     []byte   // the code for cw20
	Rate     float64  // transactions offered per second; 0 saturates
	Duration time.Duration
	Accounts int
	Progress func(line string)
}

func (c Config) check() error {
	switch {
	case len(c.URLs) == 0:
		return errors.New("--rpc is empty")
	case c.Accounts < 2 || c.Accounts > maxAccounts:
		return fmt.Errorf("--accounts must be from 2 to %d", maxAccounts)
	case c.Duration <= 0:
		return errors.New("--duration must be positive, such as 20s")
	case c.Rate != 0 && !(c.Rate*c.Duration.Seconds() >= 1):
		return errors.New("--rate must offer at least one transaction within --duration")
	case c.Rate*c.Duration.Seconds() > maxSigned:
		return fmt.Errorf("--rate times --duration is above %d transactions, which would not fit in memory", maxSigned)
	case (c.Workload == "cw20") != (c.CW20 != nil):
		return errors.New("--workload cw20 and --cw20 FILE go together")
	}
	return nil
}

// bench is a chain, and the accounts that a run has made on it.
type bench struct {
	Config
	nodes    []*node
	chainID  string
	funder   funder
	work     workload
	accounts []account
	gas      uint64 // declared by each of the workload's transactions
}

// Run measures. If the checks after the clock fail, it returns the report as well as an error.
func Run(ctx context.Context, config Config) (*Report, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	b := &bench{Config: config}
	var err error
	if b.work, err = newWorkload(ctx, config); err != nil {
		return nil, err
	}
	defer b.close()
	if err := b.connect(ctx); err != nil {
		return nil, err
	}
	if err := b.setUp(ctx); err != nil {
		return nil, fmt.Errorf("setting up: %w", err)
	}
	count, err := b.warmUp(ctx)
	if err != nil {
		return nil, fmt.Errorf("warming up: %w", err)
	}
	report, err := b.measure(ctx, "running", count, b.Rate, b.Duration)
	for err == nil && report.RanOut && count < maxSigned {
		b.say("the chain outran the signed transactions; starting again")
		count = min(max(count*3/2, b.supplyFor(report)), maxSigned)
		report, err = b.measure(ctx, "running", count, 0, b.Duration)
	}
	if err != nil {
		return report, err
	}
	report.BalancesChecked, err = b.checkBalances(ctx)
	return report, err
}

func (b *bench) say(format string, args ...any) {
	if b.Progress != nil {
		b.Progress(fmt.Sprintf(format, args...))
	}
}

func (b *bench) connect(ctx context.Context) error {
	for _, url := range b.URLs {
		client, err := rpcclient.New(url)
		if err != nil {
			return err
		}
		n := &node{Node: client}
		b.nodes = append(b.nodes, n)
		chainID, _, err := n.Status(ctx)
		if err != nil {
			return err
		}
		if b.chainID != "" && chainID != b.chainID {
			return fmt.Errorf("%s is on chain %q, and %s on %q", b.URLs[0], b.chainID, url, chainID)
		}
		b.chainID = chainID
		n.findBatchLimit(ctx)
	}
	return nil
}

func (b *bench) close() {
	for _, n := range b.nodes {
		n.Close()
	}
}

// warmUp returns how many transactions to sign. A slow paced run needs none: set-up has run the contract.
func (b *bench) warmUp(ctx context.Context) (int, error) {
	paced := int(b.Rate * b.Duration.Seconds())
	if b.Rate > 0 && b.Rate < warmUpRate {
		return paced, nil
	}
	scale := min(1, b.Duration.Seconds()/warmUpTime.Seconds())
	report, err := b.measure(ctx, "warming up", max(1, int(warmUpTxs*scale)), 0, min(warmUpTime, b.Duration))
	if err != nil {
		return 0, err
	}
	return cmp.Or(paced, b.supplyFor(report)), nil
}

// supplyFor returns enough transactions to keep a chain of that pace saturated to the end.
func (b *bench) supplyFor(pace *Report) int {
	return min(int(pace.TxPerSecond*(b.Duration+windowTime).Seconds()*headroom)+2*min(b.Accounts, minWindow), maxSigned)
}

// measure signs count transactions, sends them for the duration, and reads their results.
func (b *bench) measure(ctx context.Context, name string, count int, rate float64, duration time.Duration) (*Report, error) {
	jobs, err := b.sign(ctx, count)
	if err != nil {
		return nil, err
	}
	r := newRace(b, name, jobs, rate, duration)
	if err := r.run(ctx); err != nil {
		return nil, err
	}
	return r.report(ctx)
}
