package node

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/threshold"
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

// DraftChange writes the terms in force to a new file as those of the next epoch, ready to be edited.
func DraftChange(homeDir, file string) error {
	terms, err := currentTerms(home.Dir(homeDir))
	if err != nil {
		return err
	}
	if _, err := os.Stat(file); err == nil {
		return fmt.Errorf("%s exists: choose another name", file)
	}
	terms.Epoch, terms.HaltHeight = terms.Epoch+1, 0
	return terms.Write(file)
}

// ApproveChange has the validator in a home approve the change in a file, in place of any earlier
// one. It returns what the change does, a line for each difference.
func ApproveChange(homeDir, file string) ([]string, error) {
	dir := home.Dir(homeDir)
	current, err := currentTerms(dir)
	if err != nil {
		return nil, err
	}
	genesis, genesisErr := home.ReadGenesis(dir.GenesisFile())
	change, changeErr := home.ReadTerms(file)
	share, shareErr := dir.Share(current.Epoch)
	if err := errors.Join(genesisErr, changeErr, shareErr); err != nil {
		return nil, err
	} else if share == nil {
		return nil, fmt.Errorf("%s is no validator in epoch %d, so its approval would not count", dir, current.Epoch)
	} else if err := change.CheckChange(genesis, current); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	if err := checkOwnShare(dir, change, share); err != nil {
		return nil, err
	}
	return change.Differences(current), change.Write(dir.ApprovedFile())
}

// checkOwnShare refuses a change that keeps this validator but gives it a share that it does not hold.
func checkOwnShare(dir home.Dir, change *home.Terms, present *threshold.Share) error {
	identity, identityErr := dir.Identity()
	next, shareErr := dir.Share(change.Epoch)
	if err := errors.Join(identityErr, shareErr); err != nil {
		return err
	}
	epoch := change.AsEpoch()
	index := epoch.IndexOf(identity.Public().(ed25519.PublicKey))
	fits := func(share *threshold.Share) bool {
		return share != nil && bytes.Equal(share.PublicKey().Bytes(), epoch.Validators[index].ShareKey)
	}
	if index >= 0 && !fits(present) && !fits(next) {
		return fmt.Errorf("%s does not hold the share that this change gives it: it is from another run of the ceremony", dir)
	}
	return nil
}

func currentTerms(dir home.Dir) (*home.Terms, error) {
	if err := dir.Require(); err != nil {
		return nil, err
	}
	terms, err := home.ReadTerms(dir.EpochFile())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the node in %s has never run: start it first", dir)
	}
	return terms, err
}
