package rig

import (
	"maps"
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Node is a machine with its disk and its pool.
type Node struct {
	machine.Machine // nil while it is down
	Config          machine.Config
	Disk
	Verdicts map[chain.BatchRef]machine.Verdict // of the batches that are not Valid

	cluster *Cluster
	ordered map[chain.BatchRef]bool
	synced  Disk
	wake    time.Time
}

// Disk is what a node has written.
type Disk struct {
	Records map[string][]byte
	Log     []machine.Committed // from height 1 on
}

// Copy returns a disk that later writes do not reach.
func (d Disk) Copy() Disk { return Disk{maps.Clone(d.Records), slices.Clip(d.Log)} }

func (d *Disk) write(effects *machine.Effects) {
	for _, record := range effects.Save {
		if d.Records[record.Key] = record.Value; record.Value == nil {
			delete(d.Records, record.Key)
		}
	}
	d.Log = append(d.Log, effects.Commit...)
}

func (d *Disk) saved() (records []machine.Record) {
	for _, key := range slices.Sorted(maps.Keys(d.Records)) {
		records = append(records, machine.Record{Key: key, Value: d.Records[key]})
	}
	return records
}

// Block implements consensus.Log.
func (d *Disk) Block(height uint64) []byte {
	if height == 0 || height > uint64(len(d.Log)) {
		return nil
	}
	return d.Log[height-1].Block
}

// Ordered reports whether the node has committed a batch.
func (n *Node) Ordered(ref chain.BatchRef) bool { return n.ordered[ref] }

func (n *Node) order(blocks []machine.Committed) {
	for _, block := range blocks {
		for _, ref := range block.Batches {
			n.ordered[ref] = true
		}
	}
}

// Propose implements consensus.Pool.
func (n *Node) Propose(pending []chain.BatchRef) (refs []chain.BatchRef) {
	for _, ref := range n.cluster.batches {
		if !n.ordered[ref] && !slices.Contains(pending, ref) {
			refs = append(refs, ref)
		}
	}
	return refs
}

// Check implements consensus.Pool.
func (n *Node) Check(batches []chain.BatchRef, _ int) machine.Verdict {
	for _, ref := range batches {
		if verdict, found := n.Verdicts[ref]; found {
			return verdict
		}
	}
	return machine.Valid
}
