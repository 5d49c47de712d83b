package ditto

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/codec"
)

const journalPrefix = "journal/"

// The journal lists all that this validator has sent in the running fallback, and the Locks that it has
// signed for. It is both what gets repeated over lossy links and what a restart goes on from.
type journal struct {
	entries []entry
	keys    []string // of the records, by index; they outlast the entries to spare allocations
}

type entry struct {
	peer    int  // to whom, or Everyone; if noted, from whom
	noted   bool // received, not sent
	message []byte
}

func (j *journal) key(index int) string {
	for len(j.keys) <= index {
		j.keys = append(j.keys, journalPrefix+strconv.Itoa(len(j.keys)))
	}
	return j.keys[index]
}

// Send implements mvba.Host.
func (f *fallback) Send(to int, m *wire.Message) {
	f.d.Post(to, f.d.write(to, false, m))
	f.d.Loop(to, m)
}

// Note implements mvba.Host.
func (f *fallback) Note(from int, m *wire.Message) { f.d.write(from, true, m) }

func (d *ditto) write(peer int, noted bool, m *wire.Message) []byte {
	message := m.Encode()
	record := append(make([]byte, 0, 4+len(message)), wire.Version)
	record = codec.AppendBool(codec.AppendInt(record, peer-machine.Everyone), noted)
	d.Save(d.journal.key(len(d.journal.entries)), append(record, message...))
	d.journal.entries = append(d.journal.entries, entry{peer, noted, message})
	d.repeater = replica.Repeater{}
	return message
}

func (d *ditto) clearJournal() {
	for i := range d.journal.entries {
		d.Delete(d.journal.key(i))
	}
	clear(d.journal.entries)
	d.journal.entries = d.journal.entries[:0]
}

func (d *ditto) repeatJournal(to int) {
	for _, e := range d.journal.entries {
		switch {
		case e.noted:
		case to == machine.Everyone:
			d.Post(e.peer, e.message)
		case e.peer == to || e.peer == machine.Everyone:
			d.Post(to, e.message)
		}
	}
}

// restore goes on from the saved records, unless the view has moved on or they cannot be trusted.
func (d *ditto) restore() error {
	messages, err := d.loadJournal()
	if err != nil {
		return err
	}
	if d.Signs && d.closed() {
		d.Send(machine.Everyone, &wire.Message{Kind: wire.Timeout, QC: d.High})
	}
	if !d.Signs || len(messages) == 0 || messages[0].View != d.High.View+1 || d.Decision != nil {
		d.clearJournal()
		return nil
	}
	d.fallback = d.newFallback(messages[0].QC.ID)
	for i, e := range d.journal.entries {
		if m := messages[i]; m.Kind == wire.ProofShare {
			d.fallback.answered[e.peer] = true
		} else {
			d.fallback.mvba.Restore(e.peer, e.noted, m)
		}
		if !e.noted {
			d.Loop(e.peer, messages[i])
		}
	}
	d.repeatJournal(machine.Everyone)
	return nil
}

func (d *ditto) loadJournal() ([]*wire.Message, error) {
	size := 0
	for _, record := range d.Config.Saved {
		if strings.HasPrefix(record.Key, journalPrefix) {
			size++
		}
	}
	messages := make([]*wire.Message, size)
	d.journal.entries = make([]entry, size)
	err := d.Load(func(key string) func(*codec.Reader) {
		suffix, found := strings.CutPrefix(key, journalPrefix)
		index, err := strconv.Atoi(suffix)
		if !found || err != nil || index < 0 || index >= size {
			return nil
		}
		return func(in *codec.Reader) {
			e := &d.journal.entries[index]
			e.peer, e.noted = in.Int(d.Keys.N)+machine.Everyone, in.Bool()
			messages[index], e.message = replica.ReadMessage(in)
		}
	})
	for index := 0; err == nil && index < size; index++ {
		if messages[index] == nil {
			err = fmt.Errorf("consensus record %q is missing", d.journal.key(index))
		}
	}
	return messages, err
}
