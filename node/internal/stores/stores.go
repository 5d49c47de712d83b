// Package stores opens a node's two databases: the ledger, which is the truth, and the state, which follows from it.
package stores

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/disk"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/index"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/vm"
)

// minFreeBytes leaves room for the writes that are under way when the node stops.
const minFreeBytes = 128 << 20

var (
	keyGenesis  = []byte("genesis")  // in both databases: the hash of the genesis that they belong to
	keyProtocol = []byte("protocol") // in the ledger: whose records it holds
)

// Disk is the seam through which a node's databases reach a file system.
type Disk struct {
	FS  vfs.FS
	Log *slog.Logger
	// Fail is told of a fault in background work, and Abort, which must not return, of a write that failed half-way.
	Fail, Abort func(error)
}

// Config says which databases to open.
type Config struct {
	Disk
	Home     *home.Node
	Protocol string
	Debug    func(contract, line string) // takes what contracts print; may be nil
}

// Stores are a node's open databases.
type Stores struct {
	Ledger *ledger.Ledger

	// These are opened anew when a snapshot replaces the state.
	StateDB *pebble.DB
	VM      *vm.VM // nil, like Index, for ErrNoState
	Index   *index.Index
	Judge   *batch.Judge
	Tip     *executor.Tip // as of the last time that no epoch ran

	cfg      Config
	ledgerDB *pebble.DB
}

// OpenLedgerDB opens the ledger's database, whose lock keeps a second process out of the home.
func (d Disk) OpenLedgerDB(dir home.Dir) (*pebble.DB, error) {
	return disk.Open(disk.Config{
		FS: d.FS, Dir: dir.LedgerDir(), MemTableBytes: 16 << 20, CacheBytes: 40 << 20, Log: d.Log, Fail: d.Fail, Abort: d.Abort,
	})
}

// Open opens both databases.
func Open(cfg Config) (_ *Stores, err error) {
	s, dir := &Stores{cfg: cfg}, cfg.Home.Dir
	if err := s.CheckSpace(); err != nil {
		return nil, err
	}
	if s.ledgerDB, err = cfg.OpenLedgerDB(dir); err != nil {
		return nil, err
	}
	s.Ledger = ledger.New(s.ledgerDB)
	if err = errors.Join(s.claim(s.ledgerDB, dir.LedgerDir()), s.claimProtocol()); err == nil {
		err = s.OpenState()
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// CheckSpace fails when the disk is nearly full. Where the file system cannot say, a failed write stops the node instead.
func (s *Stores) CheckSpace() error {
	if usage, err := s.cfg.FS.GetDiskUsage(string(s.cfg.Home.Dir)); err == nil && usage.AvailBytes < minFreeBytes {
		return fmt.Errorf("the disk under %s is full (%d MB are free, and a node needs %d): make room and start the node again",
			s.cfg.Home.Dir, usage.AvailBytes>>20, minFreeBytes>>20)
	}
	return nil
}

// claim ties a new database to the genesis, and refuses one of another.
func (s *Stores) claim(db *pebble.DB, dir string) error {
	stored, err := disk.SetOnce(db, keyGenesis, s.cfg.Home.GenesisHash[:])
	if err == nil && !bytes.Equal(stored, s.cfg.Home.GenesisHash[:]) {
		err = fmt.Errorf("%s was written under a different genesis.json: put that file back, or use a new home", dir)
	}
	return err
}

func (s *Stores) claimProtocol() error {
	stored, err := disk.SetOnce(s.ledgerDB, keyProtocol, []byte(s.cfg.Protocol))
	if err == nil && string(stored) != s.cfg.Protocol {
		err = fmt.Errorf("the chain in %s runs %s, not %s: run it with 'dittod dev --protocol %[2]s', or choose another home",
			s.cfg.Home.Dir, stored, s.cfg.Protocol)
	}
	return err
}

func (s *Stores) openStateDB(dir string) (*pebble.DB, error) {
	db, err := disk.Open(disk.Config{
		FS: s.cfg.FS, Dir: dir, MemTableBytes: 32 << 20, CacheBytes: 112 << 20, SeparateValues: true,
		Boundaries: append(index.FileBoundaries(), vm.FileBoundaries()...),
		Log:        s.cfg.Log, Fail: s.cfg.Fail, Abort: s.cfg.Abort,
	})
	if err != nil {
		return nil, err
	}
	if err := s.claim(db, dir); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// VMGenesis returns the part of a genesis that the VM reads.
func VMGenesis(g *home.Genesis) vm.Genesis {
	genesis := vm.Genesis{ChainID: g.ChainID, Prefix: g.Prefix, Denom: g.Denom, Time: g.Time, Params: g.Params, Epoch: new(g.Epoch())}
	genesis.DenomCreation = (*vm.DenomCreation)(g.DenomCreation)
	for _, balance := range g.Balances {
		genesis.Balances = append(genesis.Balances, vm.Balance(balance))
	}
	if g.Imported != nil {
		genesis.Imported = &vm.Imported{Height: g.Height(), Hash: g.Imported.Hash()}
	}
	return genesis
}

// OpenState opens the state again after CloseState.
func (s *Stores) OpenState() (err error) {
	h := s.cfg.Home
	if s.StateDB, err = s.openStateDB(h.Dir.StateDir()); err != nil {
		return err
	}
	s.Judge = &batch.Judge{ChainID: h.Genesis.ChainID, Prefix: h.Genesis.Prefix, Denom: h.Genesis.Denom}
	genesis := VMGenesis(h.Genesis)
	if genesis.Imported != nil {
		genesis.Imported.Open = s.openStateFile
	}
	s.VM, err = vm.Open(vm.Config{
		DB: s.StateDB, Genesis: genesis, CacheDir: h.Dir.CacheDir(),
		Workers: h.Config.Workers, QueryGas: uint64(h.Config.QueryGas), Debug: s.cfg.Debug,
	})
	if errors.Is(err, ErrNoState) {
		s.Tip = executor.GenesisTip(h.Genesis, h.GenesisHash, chain.Hash{})
		return s.EnterEpochs()
	} else if err != nil {
		return err
	}
	if s.Index, err = index.Open(s.StateDB); err != nil {
		return err
	}
	if s.Tip, err = executor.LoadTip(s.StateDB); err != nil {
		return err
	} else if s.Tip == nil {
		s.Tip = executor.GenesisTip(h.Genesis, h.GenesisHash, s.VM.Root())
	}
	if s.Tip.Height != s.VM.Height() || s.Tip.StateRoot != s.VM.Root() {
		return fmt.Errorf("%s is damaged: delete it, and the node rebuilds it", h.Dir.StateDir())
	}
	return s.EnterEpochs()
}

// ErrNoState says why Stores have no VM.
var ErrNoState = errors.New("this home has no state yet, and lacks the genesis.state that its chain began with")

func (s *Stores) openStateFile() (io.ReadCloser, error) {
	path := s.cfg.Home.Dir.StateFile()
	file, err := os.Open(path) // beside genesis.json, not among the databases
	if errors.Is(err, os.ErrNotExist) {
		return nil, ErrNoState
	}
	s.cfg.Log.Info("building the state that the chain begins with, which is done once", "from", path)
	return file, err
}

// EnterEpochs brings the rules up to Tip.
func (s *Stores) EnterEpochs() error {
	epochs := s.Tip.Governance.Epochs
	for _, epoch := range epochs {
		if s.Judge.Rules(epoch.Number) == nil {
			if err := s.Judge.Enter(epoch); err != nil {
				return fmt.Errorf("after height %d %w", s.Tip.Height, err)
			}
		}
	}
	if err := s.raiseFormats(epochs); err != nil || s.VM == nil {
		return err
	}
	return s.VM.SetParams(epochs[len(epochs)-1].Params)
}

// raiseFormats shuts the first release out of a chain that has left its rules. If that release has run past the
// boundary here, it has signed only what counts nowhere, and its records of that go.
func (s *Stores) raiseFormats(epochs []chain.Epoch) error {
	first := slices.IndexFunc(epochs, func(e chain.Epoch) bool { return e.Rules.Has(rules.SecondFormats) })
	if first < 0 {
		return nil
	}
	forget := func(write *pebble.Batch) error { return ledger.ForgetRecords(write, epochs[first].Number) }
	return errors.Join(disk.Raise(s.ledgerDB, forget), disk.Raise(s.StateDB, nil))
}

// CloseState leaves the ledger open, and so the home locked.
func (s *Stores) CloseState() (err error) {
	if s.VM != nil {
		err = s.VM.Close()
	}
	if s.StateDB != nil {
		err = errors.Join(err, s.StateDB.Close())
	}
	s.VM, s.StateDB = nil, nil
	return err
}

// Close closes both databases.
func (s *Stores) Close() error { return errors.Join(s.CloseState(), s.ledgerDB.Close()) }
