package node

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/disk"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/index"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/vm"
)

// keyGenesis holds, in both databases, the hash of the genesis that they belong to.
var keyGenesis = []byte("genesis")

// stores are a node's open databases: the ledger, which is the truth, and the state, which follows from it.
type stores struct {
	ledgerDB, stateDB *pebble.DB

	ledger *ledger.Ledger
	vm     *vm.VM
	index  *index.Index
	judge  *batch.Judge
	tip    *executor.Tip // as of the last time that no replica ran
}

func (n *Node) openLedgerDB() (*pebble.DB, error) {
	return disk.Open(disk.Config{
		FS: n.fs, Dir: n.dir.LedgerDir(), MemTableBytes: 16 << 20, CacheBytes: 40 << 20, Log: n.log, Fail: n.cancel, Abort: n.abort,
	})
}

func (n *Node) openStateDB(dir string) (*pebble.DB, error) {
	db, err := disk.Open(disk.Config{
		FS: n.fs, Dir: dir, MemTableBytes: 32 << 20, CacheBytes: 112 << 20, SeparateValues: true,
		Boundaries: append(index.FileBoundaries(), vm.FileBoundaries()...),
		Log:        n.log, Fail: n.cancel, Abort: n.abort,
	})
	if err != nil {
		return nil, err
	}
	if err := n.claim(db, dir); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// claim ties a new database to the genesis, and refuses one of another.
func (n *Node) claim(db *pebble.DB, dir string) error {
	stored, err := disk.SetOnce(db, keyGenesis, n.genesisHash[:])
	if err == nil && !bytes.Equal(stored, n.genesisHash[:]) {
		err = fmt.Errorf("%s was written under a different genesis.json: put that file back, or use a new home", dir)
	}
	return err
}

// openStores takes the ledger first, whose lock keeps a second process out of the home.
func (n *Node) openStores() (*stores, error) {
	if err := n.checkDiskSpace(); err != nil {
		return nil, err
	}
	db, err := n.openLedgerDB()
	if err != nil {
		return nil, err
	}
	s := &stores{ledgerDB: db, ledger: ledger.New(db)}
	if err = errors.Join(n.claim(db, n.dir.LedgerDir()), n.claimProtocol(db)); err == nil {
		err = n.openState(s)
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (n *Node) vmGenesis() vm.Genesis {
	g := n.genesis
	genesis := vm.Genesis{ChainID: g.ChainID, Prefix: g.Prefix, Denom: g.Denom, Time: g.Time, Params: g.Params}
	for _, balance := range g.Balances {
		genesis.Balances = append(genesis.Balances, vm.Balance(balance))
	}
	return genesis
}

func (n *Node) openState(s *stores) (err error) {
	if s.stateDB, err = n.openStateDB(n.dir.StateDir()); err != nil {
		return err
	}
	s.vm, err = vm.Open(vm.Config{
		DB: s.stateDB, Genesis: n.vmGenesis(), CacheDir: n.dir.CacheDir(),
		Workers: n.config.Workers, QueryGas: uint64(n.config.QueryGas), Debug: n.debug,
	})
	if err != nil {
		return err
	}
	if s.index, err = index.Open(s.stateDB); err != nil {
		return err
	}
	if s.tip, err = executor.LoadTip(s.stateDB); err != nil {
		return err
	} else if s.tip == nil {
		s.tip = executor.GenesisTip(n.genesis, n.genesisHash, s.vm.Root())
	}
	if s.tip.Height != s.vm.Height() || s.tip.StateRoot != s.vm.Root() {
		return fmt.Errorf("%s is damaged: delete it, and the node rebuilds it", n.dir.StateDir())
	}
	s.judge = &batch.Judge{ChainID: n.genesis.ChainID, Prefix: n.genesis.Prefix, Denom: n.genesis.Denom}
	return s.enterEpochs()
}

func (s *stores) closeState() (err error) {
	if s.vm != nil {
		err = s.vm.Close()
	}
	if s.stateDB != nil {
		err = errors.Join(err, s.stateDB.Close())
	}
	s.vm, s.stateDB = nil, nil
	return err
}

func (s *stores) close() error { return errors.Join(s.closeState(), s.ledgerDB.Close()) }
