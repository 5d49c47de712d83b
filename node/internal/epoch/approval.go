package epoch

import (
	"io/fs"
	"os"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/governance"
)

// approvalWatch puts on chain what the operator has approved, and takes back what they no longer do.
type approvalWatch struct {
	file     fs.FileInfo // when approval was worked out
	approval []byte
	count    int
}

func (w *approvalWatch) check(e *Epoch) {
	if !e.Signs() || e.CatchingUp() {
		return
	}
	file, err := os.Stat(e.cfg.Home.Dir.ApprovedFile())
	if err != nil {
		w.file, w.approval = nil, governance.Withdrawal
	} else if w.file == nil || !os.SameFile(file, w.file) || !file.ModTime().Equal(w.file.ModTime()) {
		w.file, w.approval = file, e.readApproval()
	}
	state := e.Tip().Governance
	if state.Current().Number != e.rules.Number {
		return
	}
	if !state.Holds(e.custody.index, w.approval) {
		e.mempool.Approve(w.approval)
	} else if count := state.Count(w.approval); count != w.count && len(w.approval) > len(governance.Withdrawal) {
		w.count = count
		e.cfg.Log.Info("the change is approved on chain", "by", count, "needed", threshold.Quorum(len(e.rules.Validators)))
	}
}

func (e *Epoch) readApproval() []byte {
	genesis, file := e.cfg.Home.Genesis, e.cfg.Home.Dir.ApprovedFile()
	change, err := home.ReadTerms(file)
	if err == nil && change.Epoch <= e.rules.Number {
		return governance.Withdrawal // its epoch has begun
	} else if err == nil {
		err = change.CheckApproval(genesis, home.NewTerms(genesis.ChainID, &e.rules.Epoch))
	}
	if err != nil {
		e.cfg.Log.Error("cannot approve the change", "file", file, "error", err)
		return governance.Withdrawal
	}
	return governance.Approval(change)
}
