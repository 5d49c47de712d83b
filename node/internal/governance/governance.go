// Package governance tallies validators' approvals of a change of terms, and starts the next epoch.
//
// An approval travels in the validator's own signed batch, so it is on chain, needs no account and
// pays no fee: no setting of the limits or the price can keep the validators from mending it.
package governance

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/handover"
)

// maxEpochs bounds the history, which every snapshot carries.
const maxEpochs = 1 << 16

// Withdrawal is the approval of nothing. It takes back an earlier one.
var Withdrawal = []byte{0}

// State is every epoch so far and who approves of what next. It never changes.
type State struct {
	Epochs    []chain.Epoch
	approvals []chain.Hash // by place in the current set; zero for none
	began     *start       // nil until the current epoch has a block, and where none is kept
	hash      chain.Hash
}

// start is an epoch's first block, from which its hand-over counts.
type start struct {
	height uint64
	time   time.Time
}

func keepsStart(e *chain.Epoch) bool { return e.Number > 0 && e.Rules.Has(rules.EndedEpochBatchesVoid) }

// Genesis returns the state of a chain in its first epoch.
func Genesis(first chain.Epoch) *State { return newState([]chain.Epoch{first}, nil, nil) }

func newState(epochs []chain.Epoch, approvals []chain.Hash, began *start) *State {
	s := &State{Epochs: epochs, approvals: approvals, began: began}
	if approvals == nil {
		s.approvals = make([]chain.Hash, len(s.Current().Validators))
	}
	s.hash = sha256.Sum256(s.Append(nil))
	return s
}

// Current returns the latest epoch.
func (s *State) Current() *chain.Epoch { return &s.Epochs[len(s.Epochs)-1] }

// Hash covers the whole state.
func (s *State) Hash() chain.Hash { return s.hash }

// Append appends the state's encoding to b.
func (s *State) Append(b []byte) []byte {
	b = codec.AppendInt(b, len(s.Epochs))
	for i := range s.Epochs {
		b = s.Epochs[i].Append(b)
	}
	for _, approval := range s.approvals {
		b = append(b, approval[:]...)
	}
	if s.began != nil {
		b = codec.AppendUint(codec.AppendUint(b, s.began.height), uint64(s.began.time.UnixNano()))
	}
	return b
}

// Read reads what Append wrote of the state after a block.
func Read(r *codec.Reader, after *chain.Header) *State {
	epochs := make([]chain.Epoch, max(1, r.Count(maxEpochs, 128)))
	for i := range epochs {
		epochs[i] = chain.ReadEpoch(r)
	}
	approvals := make([]chain.Hash, len(epochs[len(epochs)-1].Validators))
	for i := range approvals {
		r.Fill(approvals[i][:])
	}
	var began *start
	if current := &epochs[len(epochs)-1]; keepsStart(current) && current.Number == after.Epoch {
		began = &start{r.Uint(), time.Unix(0, int64(r.Uint()))}
	}
	return newState(epochs, approvals, began)
}

// Begin returns the state in which a block of the current epoch executes.
func (s *State) Begin(block *chain.Header) *State {
	if s.began != nil || !keepsStart(s.Current()) {
		return s
	}
	return newState(s.Epochs, s.approvals, &start{block.Height, block.Time})
}

// Voids reports whether a block that has begun skips the transactions that were sealed in an epoch. A past price
// or limit holds in the next epoch alone, and there until the hand-over is over.
func (s *State) Voids(sealedIn uint64, block *chain.Header) bool {
	if s.began == nil || sealedIn == block.Epoch {
		return false
	}
	return sealedIn+1 < block.Epoch || handover.Over(s.began.height, s.began.time, block)
}

// Approval returns what a validator's batch carries to approve of a change.
func Approval(change *home.Terms) []byte {
	epoch := change.AsEpoch()
	b := codec.AppendInt(epoch.Append(nil), len(change.Readiness))
	for _, share := range change.Readiness {
		b = codec.AppendBytes(b, share)
	}
	return b
}

func digest(approval []byte) chain.Hash {
	if slices.Equal(approval, Withdrawal) {
		return chain.Hash{}
	}
	return sha256.Sum256(approval)
}

// Holds reports whether this approval is the one on record for the validator at index.
func (s *State) Holds(index int, approval []byte) bool { return s.approvals[index] == digest(approval) }

// Count returns how many validators have this approval on record.
func (s *State) Count(approval []byte) (count int) {
	want := digest(approval)
	for _, held := range s.approvals {
		if held == want {
			count++
		}
	}
	return count
}

// Approve returns the state after an executed batch's approval. One that was sealed in an earlier
// epoch counts for nothing. The approval that completes a quorum for a valid change starts its epoch.
func (s *State) Approve(g *home.Genesis, origin int, sealedIn uint64, approval []byte) *State {
	current := s.Current()
	index := current.IndexOfID(origin)
	if len(approval) == 0 || sealedIn != current.Number || index < 0 || s.Holds(index, approval) {
		return s
	}
	approvals := slices.Clone(s.approvals)
	approvals[index] = digest(approval)
	after := newState(s.Epochs, approvals, s.began)
	if after.Count(approval) < threshold.Quorum(len(approvals)) {
		return after
	}
	change, ok := readChange(g.ChainID, approval)
	if !ok || len(s.Epochs) == maxEpochs || change.CheckChange(g, home.NewTerms(g.ChainID, current)) != nil {
		return after
	}
	next := change.AsEpoch()
	if !s.assignIDs(next.Validators) {
		return after
	}
	return newState(append(slices.Clip(s.Epochs), next), nil, nil)
}

func readChange(chainID string, approval []byte) (*home.Terms, bool) {
	r := codec.NewReader(approval)
	epoch := chain.ReadEpoch(r)
	change := home.NewTerms(chainID, &epoch)
	for range r.Count(home.MaxValidators, 1) {
		change.Readiness = append(change.Readiness, r.Bytes(len(threshold.Signature{})))
	}
	return change, r.Done() == nil
}

// IDOf returns the ID of whoever has ever been a validator with this identity, or -1.
func (s *State) IDOf(identity []byte) int {
	for i := range s.Epochs {
		if index := s.Epochs[i].IndexOf(identity); index >= 0 {
			return s.Epochs[i].Validators[index].ID
		}
	}
	return -1
}

// assignIDs gives a returning validator its old ID, so that its batches go on from its old number.
func (s *State) assignIDs(validators []chain.Validator) bool {
	fresh := 0
	for _, epoch := range s.Epochs {
		for _, validator := range epoch.Validators {
			fresh = max(fresh, validator.ID+1)
		}
	}
	for i := range validators {
		if validators[i].ID = s.IDOf(validators[i].Identity); validators[i].ID < 0 {
			validators[i].ID = fresh
			fresh++
		}
	}
	return fresh <= chain.MaxValidatorID+1
}
