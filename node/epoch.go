package node

import (
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/governance"
)

// haltGrace is how long a node goes on serving at a halt height, so that slower peers get there too.
const haltGrace = 5 * time.Second

// enterEpochs brings the rules up to the state's tip.
func (s *stores) enterEpochs() error {
	epochs := s.tip.Governance.Epochs
	for _, epoch := range epochs {
		if s.judge.Rules(epoch.Number) == nil {
			if err := s.judge.Enter(epoch); err != nil {
				return err
			}
		}
	}
	return s.vm.SetParams(epochs[len(epochs)-1].Params)
}

// publishTerms writes the terms in force for the operator's commands, which run beside the node.
func (r *replica) publishTerms() error {
	return home.NewTerms(r.genesis.ChainID, &r.rules.Epoch).Write(r.dir.EpochFile())
}

// checkEpoch ends the replica after the last block of its epoch, and the node after a halt height.
func (r *replica) checkEpoch(tip *executor.Tip) error {
	if next := tip.Governance.Current(); next.Number != r.rules.Number {
		r.log.Info("a new epoch begins", "epoch", next.Number, "after_height", tip.Height, "validators", len(next.Validators))
		return errNewReplica
	}
	if halt := r.rules.HaltHeight; halt == tip.Height && tip.Height > 0 && uint64(r.config.UpgradedAt) < halt {
		if r.executor != nil {
			_ = wait.Sleep(r.ctx, haltGrace)
		}
		return fmt.Errorf("the validators agreed to stop after height %d for an upgrade: install it, then start with --upgraded-at %[1]d", halt)
	}
	return nil
}

// approvalWatch puts on chain what the operator has approved, and takes back what they no longer do.
type approvalWatch struct {
	file     fs.FileInfo // when approval was worked out
	approval []byte
	count    int
}

func (w *approvalWatch) check(r *replica) {
	if !r.role.signs() || r.catchingUp() {
		return
	}
	file, err := os.Stat(r.dir.ApprovedFile())
	if err != nil {
		w.file, w.approval = nil, governance.Withdrawal
	} else if w.file == nil || !os.SameFile(file, w.file) || !file.ModTime().Equal(w.file.ModTime()) {
		w.file, w.approval = file, r.readApproval()
	}
	state := r.executor.Tip().Governance
	if state.Current().Number != r.rules.Number {
		return
	}
	if !state.Holds(r.role.index, w.approval) {
		r.mempool.Approve(w.approval)
	} else if count := state.Count(w.approval); count != w.count && len(w.approval) > len(governance.Withdrawal) {
		w.count = count
		r.log.Info("the change is approved on chain", "by", count, "needed", r.group.Threshold())
	}
}

func (r *replica) readApproval() []byte {
	change, err := home.ReadTerms(r.dir.ApprovedFile())
	if err == nil && change.Epoch <= r.rules.Number {
		return governance.Withdrawal // its epoch has begun
	} else if err == nil {
		err = change.CheckChange(r.genesis, home.NewTerms(r.genesis.ChainID, &r.rules.Epoch))
	}
	if err != nil {
		r.log.Error("cannot approve the change", "file", r.dir.ApprovedFile(), "error", err)
		return governance.Withdrawal
	}
	return governance.Approval(change)
}
