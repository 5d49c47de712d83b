package replica

import (
	"fmt"
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// blocks is what lies between the committed tip and the high QC.
type blocks struct {
	// Ready is set when all blocks from Tip to High are held, and Path lists them, oldest first.
	Ready bool
	Path  []*wire.Block

	// Decision is the Halt of the fallback after High's view, once it is known.
	Decision *wire.Message
	Ballots  quorum.Ballots

	genesis wire.ID // zero once a block has been committed before this start
	held    []heldBlock
	byHash  map[chain.Hash]*wire.Block
	offers  [][2]*wire.Block // each validator's latest proposal and fallback block, unchecked
	reach   uint64           // the height up to which the chain has been complete
	stale   bool             // resolve is due
}

// A heldBlock is uncommitted, and either certified or vouched for by this validator.
type heldBlock struct {
	*wire.Block
	key string // of its record, once it has one
}

// Raise takes in a QC that a peer sent, and reports false if it is forged. One that is no higher than
// High changes nothing, so it is not checked.
func (r *Replica) Raise(from int, qc *wire.QC) bool {
	if !r.High.Less(qc.Rank) {
		return true
	}
	if !r.Certified(from, qc) {
		return false
	}
	old := r.High.Rank
	r.High, r.highChanged = *qc, true
	r.retarget(from)
	if r.Decision != nil && r.Decision.View <= qc.View {
		r.Decision = nil
		r.Delete(decisionKey)
	}
	r.RestartTimer()
	r.protocol.Raised(old)
	return true
}

// Certified reports whether a QC that a peer sent is good.
func (r *Replica) Certified(from int, qc *wire.QC) bool {
	if *qc == r.High || (qc.Round == 0 && *qc == wire.QC{ID: r.genesis}) {
		return true
	}
	return r.Keys.Verify(from, wire.ClaimVote.About(qc.ID), qc.Signature)
}

// Decide takes a verified Halt for the view after High's. Its block commits as soon as it is held.
func (r *Replica) Decide(from int, halt *wire.Message) {
	r.Decision = new(*halt)
	r.Save(decisionKey, append(NewRecord(), halt.Encode()...))
	r.retarget(from)
}

func (r *Replica) retarget(informant int) {
	r.Ready, r.stale = false, true
	if informant != r.Config.Self && !r.paging {
		r.source = informant
	}
}

func (r *Replica) onVote(from int, m *wire.Message) {
	if qc, ok := r.Keys.Cast(r.Ballots, from, quorum.Ballot{ID: m.ID, Share: m.Share, Receipt: m.Hash}, r.High.Rank); ok {
		r.Raise(from, &qc)
	}
}

// Offer takes a block that validator from proposes, with its parent's QC, and reports false if either
// is plainly false. The block is set aside until it is voted for or turns out to be certified.
func (r *Replica) Offer(from int, b *wire.Block, fallback bool) bool {
	if b.Proposer != from || b.Fallback != fallback {
		return r.Keys.Blame(from, "a block under a false name")
	}
	if !r.Raise(from, &b.Parent) {
		return false
	}
	slot := &r.offers[from][0]
	if fallback {
		slot = &r.offers[from][1]
	}
	if *slot != nil {
		r.supply(*slot, r.High.Hash) // a validator may lead twice in a row
	}
	if *slot == nil || (*slot).Less(b.Rank) {
		*slot = b
	}
	r.supply(b, r.want.Hash)
	return true
}

// supply holds b if it is the needed block, whose hash is certified or decided.
func (r *Replica) supply(b *wire.Block, needed chain.Hash) {
	if b.Hash == needed && r.near(b.Height) {
		r.Keep(b)
		r.stale = true
	}
}

// near reports whether a block may be held. Those further ahead are fetched in their turn.
func (r *Replica) near(height uint64) bool {
	return height <= max(r.reach, r.Tip.Height)+wire.MaxPageBlocks
}

// Keep holds a block, on disk too, until the committed chain has passed it.
func (r *Replica) Keep(b *wire.Block) {
	if r.byHash[b.Hash] == nil && !r.passed(b) {
		r.byHash[b.Hash] = b
		r.held, r.blocksChanged = append(r.held, heldBlock{Block: b}), true
	}
}

// Held returns an uncommitted block that was kept, or nil.
func (r *Replica) Held(hash chain.Hash) *wire.Block { return r.byHash[hash] }

func (r *Replica) passed(b *wire.Block) bool {
	return b.Height <= r.Tip.Height || !r.Tip.Less(b.Rank)
}

// resolve commits what the decision and the high QC make final, or finds the block that is missing.
func (r *Replica) resolve() {
	r.Ready, r.stale, r.wanting, r.want = false, false, false, wire.ID{}
	// The decision comes first: High may be on a branch that it has left behind, and nobody holds.
	// A decided block is at most two above the High of whoever entered its fallback.
	if r.Decision != nil && r.Decision.View > r.Tip.View && r.near(r.High.Height+2) {
		if !r.trace(wire.ID{Hash: r.Decision.Hash}) {
			return
		}
		r.commit(r.Path)
	}
	if r.High.Less(r.Tip.Rank) || !r.trace(r.High.ID) {
		return
	}
	r.Path = slices.Delete(r.Path, 0, r.commitFinal(r.Path))
	r.Ready, r.reach = true, r.High.Height
	r.push()
}

// trace sets Path to the blocks after Tip up to id, whose height may be unknown, or else wants the
// last one that is missing.
func (r *Replica) trace(id wire.ID) bool {
	r.Path = r.Path[:0]
	for id.Hash != r.Tip.Hash {
		if id.Rank != (wire.Rank{}) && id.Height <= r.Tip.Height {
			panic(fmt.Sprintf("consensus: block %s at height %d is final, yet a quorum has built on block %s at height %d: "+
				"more than a third of the validators are faulty", r.Tip.Hash, r.Tip.Height, id.Hash, id.Height))
		}
		b := r.find(id.Hash)
		if b == nil {
			r.want, r.wanting = id, true
			return false
		}
		r.Path, id = append(r.Path, b), b.Parent.ID
	}
	slices.Reverse(r.Path)
	return true
}

func (r *Replica) find(hash chain.Hash) *wire.Block {
	if b := r.byHash[hash]; b != nil {
		return b
	}
	for i := range r.offers {
		for _, b := range r.offers[i] {
			if b != nil && b.Hash == hash && r.near(b.Height) {
				r.Keep(b)
				return b
			}
		}
	}
	return nil
}

// commitFinal commits what is final of a chain of certified blocks after Tip, and returns how many.
func (r *Replica) commitFinal(certified []*wire.Block) int {
	for end := len(certified); end > 0; end-- {
		if final := r.protocol.Final(certified[:end]); final > 0 {
			r.commit(certified[:final])
			return final
		}
	}
	return 0
}

func (r *Replica) commit(final []*wire.Block) {
	for _, b := range final {
		if r.Tip.advance(b, &r.Config) {
			r.members = r.Tip.Rota.Members(r.Keys.N)
		}
		r.effects.Commit = append(r.effects.Commit, machine.Committed{
			Height: b.Height, Hash: b.Hash, Parent: b.Parent.Hash, View: b.View, Round: b.Round,
			Proposer: b.Proposer, Fallback: b.Fallback, Time: time.Unix(0, b.Time).UTC(),
			Batches: b.Batches, Block: b.Raw, Checkpoint: r.Tip.encode(),
		})
	}
	r.prune()
}

func (r *Replica) prune() {
	r.held = slices.DeleteFunc(r.held, func(b heldBlock) bool {
		if !r.passed(b.Block) {
			return false
		}
		if delete(r.byHash, b.Hash); b.key != "" {
			r.Delete(b.key)
		}
		return true
	})
}
