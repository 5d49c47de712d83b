package epoch

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/forward"
	"github.com/dittochain/ditto/node/internal/handover"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/mempool"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/pool"
	"github.com/dittochain/ditto/node/internal/statesync"
)

const (
	// envelopeBytes covers what the node puts around a message: a kind, an epoch or the id of a call.
	envelopeBytes = 64
	// Two timeouts and stallGrace are longer than a faulty leader can hold the chain up.
	stallGrace = 2 * time.Second
)

// Network returns a node's place among the peers of an epoch.
func Network(h *home.Node, epoch *chain.Epoch, log *slog.Logger) p2p.Config {
	cfg := p2p.Config{Key: h.Identity, Genesis: h.GenesisHash, Rules: rules.Newest, MaxFollowers: h.Config.MaxFollowers, Log: log}
	cfg.MaxMessageBytes[p2p.Consensus] = consensus.MaxMessageBytes + envelopeBytes
	cfg.MaxMessageBytes[p2p.Bulk] = max(batch.MaxBytes, statesync.MaxChunkBytes) + envelopeBytes
	for _, v := range epoch.Validators {
		cfg.Validators = append(cfg.Validators, p2p.Validator{Name: v.Name, Address: h.Config.AddressOf(v.Name, v.Address), Key: v.Identity})
	}
	return cfg
}

// publishTerms writes the terms in force for the operator's commands, which run beside the node.
func (e *Epoch) publishTerms() error {
	return home.NewTerms(e.cfg.Home.Genesis.ChainID, &e.rules.Epoch).Write(e.cfg.Home.Dir.EpochFile())
}

func (e *Epoch) openKeys() error {
	group, err := e.cfg.Home.Genesis.Group(e.rules.Validators)
	if err != nil {
		return err
	}
	e.group = e.cfg.Signer.Verifier(group)
	e.custody = &custody{home: e.cfg.Home, ledger: e.cfg.Stores.Ledger, log: e.cfg.Log}
	return e.custody.chooseRole(e.opened.Governance, group, e.cfg.Signer)
}

func (e *Epoch) openLinks() (err error) {
	e.links, err = e.cfg.Transport.Join(Network(e.cfg.Home, &e.rules.Epoch, e.cfg.Log))
	return err
}

func (e *Epoch) openPool() (err error) {
	s := e.cfg.Stores
	leavers := handover.Leavers(e.opened.Governance.Epochs, &e.opened.Header, s.Index)
	e.leaving = leavers[e.custody.id]
	e.pool, err = pool.Open(pool.Config{
		Self: e.custody.id, Judge: s.Judge, Ledger: s.Ledger, Network: e.links, Executed: e.opened.Cursors, Leavers: leavers,
		Patience: 2*e.cfg.Home.Config.Timeout + stallGrace, Log: e.cfg.Log,
		RanSince: s.Index.RanSince, Changed: func() { e.driver.PoolChanged() }, Seen: e.seenBatch, Prepare: s.VM.Prepare,
	})
	e.executor = executor.New(executor.Config{
		Genesis: e.cfg.Home.Genesis, DB: s.StateDB, VM: s.VM, Index: s.Index, Ledger: s.Ledger, Pool: e.pool,
		Tip: e.opened, Epoch: e.rules.Number, Executed: e.executedBlock,
	})
	return err
}

func (e *Epoch) openCertifier() (err error) {
	e.certifier, err = certify.Open(certify.Config{
		ChainID: e.cfg.Home.Genesis.ChainID, DB: e.cfg.Stores.StateDB, Validators: len(e.rules.Validators), Group: e.group,
		Share: e.custody.signer, Self: e.custody.index, Network: e.links, Log: e.cfg.Log, Header: e.cfg.Stores.Index.Header, EndOn: e.endOn,
	}, e.opened.Height)
	return err
}

func (e *Epoch) openDriver() error {
	// The state is ahead of the ledger only after a snapshot.
	checkpoint, height := e.opened.Consensus, e.opened.Height
	if last, err := e.cfg.Stores.Ledger.Tip(e.rules.Number); err != nil {
		return err
	} else if last != nil && last.Height > height {
		checkpoint, height = last.Checkpoint, last.Height
		e.pool.Resume(last.Cursors)
		e.executor.Committed(last.Height)
	}
	// A chain that has begun goes on, whatever its genesis says.
	start := time.Now()
	if genesis := e.cfg.Home.Genesis; height == genesis.Height() && genesis.Time.After(start) {
		start = genesis.Time
	}
	cfg := e.machineConfig(e.rules, checkpoint)
	if c := e.custody; c.signer != nil {
		cfg.Self, cfg.Share, cfg.Recover, cfg.Secret, cfg.Pool = c.index, c.signer, c.recovers(), c.secret, e.pool
	}
	machine, err := e.resume(cfg, start)
	if err != nil {
		return err
	}
	e.driver = driver.New(driver.Config{
		Epoch: &e.rules.Epoch, Ledger: e.cfg.Stores.Ledger, Pool: e.pool, Network: e.links,
		NotBefore: start, Committed: e.committedBlock, Superseded: e.custody.stopSigning,
	}, machine)
	return nil
}

// machineConfig describes an observer of an epoch.
func (e *Epoch) machineConfig(epoch *batch.Rules, checkpoint []byte) consensus.Config {
	cfg := consensus.Config{
		ChainID: e.cfg.Home.Genesis.ChainID, Epoch: driver.Domain(&epoch.Epoch), Validators: len(epoch.Validators), Self: -1, Group: e.group,
		Timeout: e.cfg.Home.Config.Timeout, Log: blockLog{e.cfg.Stores.Ledger, epoch.Number, e.endOn}, Checkpoint: checkpoint,
	}
	for _, validator := range epoch.Validators {
		cfg.Origins = append(cfg.Origins, validator.ID)
	}
	return cfg
}

// resume makes a machine from its epoch's records.
func (e *Epoch) resume(cfg consensus.Config, now time.Time) (_ consensus.Machine, err error) {
	if cfg.Saved, err = e.cfg.Stores.Ledger.Records(driver.EpochOf(cfg.Epoch)); err != nil {
		return nil, err
	}
	machine, err := e.cfg.Protocol.New(cfg, now)
	if err != nil {
		return nil, fmt.Errorf("resume consensus from %s: %w", e.cfg.Home.Dir.LedgerDir(), err)
	}
	return machine, nil
}

func (e *Epoch) openMempool() (err error) {
	s, tip := e.cfg.Stores, e.executor.Tip()
	if e.custody.id < 0 {
		return nil
	}
	cfg := mempool.Config{
		Origin: e.custody.id, Judge: s.Judge, Ledger: s.Ledger, State: s.VM,
		Height: tip.Height, Cursor: tip.Cursors.Last(e.custody.id), HasExecuted: s.Index.Has, Publish: e.pool.Publish,
	}
	if e.custody.signs() {
		cfg.Key = e.cfg.Home.Identity
	}
	// A state that is being rebuilt may be epochs behind the validator's own batches. They wait for their epoch.
	if e.mempool, err = mempool.Open(cfg); errors.Is(err, batch.ErrLaterEpoch) && !e.custody.signs() {
		return nil
	}
	return err
}

func (e *Epoch) openServices() {
	var takes forward.Mempool
	if e.custody.signs() {
		takes = e.mempool
	}
	s, validators := e.cfg.Stores, p2p.Reachable(e.links, "")
	e.forwarded = forward.NewServer(e.links, takes, s.Index.Has, e.cfg.Log)
	e.forwarder = forward.NewClient(forward.ClientConfig{
		Network: e.links, Validators: validators, First: int(e.cfg.Home.PublicKey()[0]) % len(e.rules.Validators),
		Outbox: e.cfg.Outbox, HasExecuted: s.Index.Has, Live: func() bool { return e.NotReady() == "" }, Log: e.cfg.Log,
	})
	e.offers = statesync.NewClient(e.links, validators, e.cfg.Home.Genesis.ChainID, e.group, e.cfg.Log)
	e.snapshots = statesync.NewServer(statesync.ServerConfig{
		Network: e.links, Validators: len(e.rules.Validators), VM: s.VM, Latest: e.certifier.Latest, Earliest: e.earliestBlock,
		Hidden: e.hiddenFrom,
	})
}

// hiddenFrom reports whether a peer runs the first release, which would take a snapshot of newer rules for one of its own.
func (e *Epoch) hiddenFrom(peer int) bool {
	return e.rules.Rules.Has(rules.SecondFormats) && !e.links.Rules(peer).Has(rules.SecondFormats)
}

// blockLog shows the state machine the committed blocks.
type blockLog struct {
	ledger *ledger.Ledger
	epoch  uint64
	endOn  func(error)
}

func (l blockLog) Block(height uint64) []byte {
	entry, err := l.ledger.Entry(l.epoch, height)
	if entry == nil {
		l.endOn(err)
		return nil
	}
	return entry.Block
}
