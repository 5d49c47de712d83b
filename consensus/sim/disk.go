package sim

import (
	"maps"
	"slices"

	"github.com/dittochain/ditto/consensus"
)

// disk keeps a node's records and log the way a write-ahead log does: each write is atomic, and a
// crash keeps all that was synced and any prefix of the rest.
type disk struct {
	records  map[string][]byte
	log      []*consensus.Committed // from the height after base
	base     uint64
	pruned   int // blocks at the start of the log that it does not serve, as after a snapshot
	synced   int // blocks of the log that are safe
	unsynced []consensus.Record
	writes   []diskMark // where each unsynced write ends
}

type diskMark struct{ records, blocks int }

// Block implements consensus.Log.
func (d *disk) Block(height uint64) []byte {
	if height <= d.base+uint64(d.pruned) || height > d.height() {
		return nil
	}
	return d.log[height-d.base-1].Block
}

func (d *disk) height() uint64 { return d.base + uint64(len(d.log)) }

// write stores the records, in one atomic write with the blocks appended to the log since the last.
func (d *disk) write(records []consensus.Record) {
	d.unsynced = append(d.unsynced, records...)
	d.writes = append(d.writes, diskMark{records: len(d.unsynced), blocks: len(d.log)})
}

func (d *disk) sync() { d.keep(len(d.writes)) }

// keep makes the first count unsynced writes durable and loses the others.
func (d *disk) keep(count int) {
	end := diskMark{blocks: d.synced}
	if count > 0 {
		end = d.writes[count-1]
	}
	for _, record := range d.unsynced[:end.records] {
		if record.Value == nil {
			delete(d.records, record.Key)
		} else {
			d.records[record.Key] = record.Value
		}
	}
	d.log, d.synced = d.log[:end.blocks], end.blocks
	d.unsynced, d.writes = d.unsynced[:0], d.writes[:0]
}

func (d *disk) saved() []consensus.Record {
	var records []consensus.Record
	for _, key := range slices.Sorted(maps.Keys(d.records)) {
		records = append(records, consensus.Record{Key: key, Value: d.records[key]})
	}
	return records
}
