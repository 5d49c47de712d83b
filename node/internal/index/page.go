package index

import (
	"crypto/sha256"
	"math"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

const (
	pageBytes       = 24 << 10 // a page ends with the transaction that takes it past this
	pageTxs         = 64
	cachedPages     = 64
	cachedPageBytes = 2 * pageBytes // larger ones are not cached
	keptBufferBytes = 256 << 10
)

// page is a run of one block's transactions with their results. Events repeat their types, keys and
// addresses, so a page spells each string once and refers to it by number:
//
//	height, index of the first transaction, the counts of transactions, events, attributes and strings,
//	the text of the strings, their lengths, and then each transaction with its result
type page struct {
	serial uint64 // of the first transaction
	txs    []chain.TxRecord
}

func (p *page) holds(serial uint64) bool {
	return p != nil && serial >= p.serial && serial-p.serial < uint64(len(p.txs))
}

type pageWriter struct {
	txs, events, attributes  int
	numbers                  map[string]int
	text, lengths, body, out []byte

	// Most strings are the one that the transaction before had in the same place, which saves a look-up.
	previous []reference
	place    int
}

type reference struct {
	text   string
	number int
}

func (w *pageWriter) full() bool { return w.txs == pageTxs || len(w.text)+len(w.body) >= pageBytes }

func (w *pageWriter) add(tx []byte, result *chain.TxResult) {
	if w.numbers == nil {
		w.numbers = make(map[string]int)
	}
	w.txs, w.place = w.txs+1, 0
	w.events += len(result.Events)
	w.body = codec.AppendBytes(codec.AppendBytes(w.body, tx), result.Data)
	for _, n := range []uint64{uint64(result.Code), result.GasWanted, result.GasUsed, uint64(len(result.Events))} {
		w.body = codec.AppendUint(w.body, n)
	}
	w.refer(result.Codespace)
	w.refer(result.Log)
	for _, event := range result.Events {
		w.refer(event.Type)
		w.body = codec.AppendInt(w.body, len(event.Attributes))
		w.attributes += len(event.Attributes)
		for _, attribute := range event.Attributes {
			w.refer(attribute.Key)
			w.refer(attribute.Value)
		}
	}
}

func (w *pageWriter) refer(s string) {
	if w.place == len(w.previous) {
		w.previous = append(w.previous, reference{s, w.number(s)})
	} else if w.previous[w.place].text != s {
		w.previous[w.place] = reference{s, w.number(s)}
	}
	w.body = codec.AppendInt(w.body, w.previous[w.place].number)
	w.place++
}

func (w *pageWriter) number(s string) int {
	number, ok := w.numbers[s]
	if !ok {
		number = len(w.numbers)
		w.numbers[s] = number
		w.text, w.lengths = append(w.text, s...), codec.AppendInt(w.lengths, len(s))
	}
	return number
}

// finish returns the page, which is valid until the next one, and starts afresh.
func (w *pageWriter) finish(height uint64, firstIndex int) []byte {
	out := codec.AppendUint(w.out[:0], height)
	for _, n := range []int{firstIndex, w.txs, w.events, w.attributes, len(w.numbers)} {
		out = codec.AppendInt(out, n)
	}
	out = append(append(codec.AppendBytes(out, w.text), w.lengths...), w.body...)
	if len(out) > keptBufferBytes {
		*w = pageWriter{} // one huge transaction must not leave huge buffers behind
		return out
	}
	clear(w.numbers)
	*w = pageWriter{numbers: w.numbers, text: w.text[:0], lengths: w.lengths[:0], body: w.body[:0], out: out, previous: w.previous[:0]}
	return out
}

type pageReader struct {
	*codec.Reader
	strings    []string
	events     []chain.Event // room that is not used yet
	attributes []chain.Attribute
}

// readPage decodes a page, which keeps value.
func readPage(serial uint64, value []byte) (*page, error) {
	r := pageReader{Reader: codec.NewReader(value)}
	height, firstIndex := r.Uint(), r.Int(math.MaxInt32)
	p := &page{serial: serial, txs: make([]chain.TxRecord, r.count())}
	r.events = make([]chain.Event, r.count())
	r.attributes = make([]chain.Attribute, r.count())
	r.strings = make([]string, r.count())
	text := r.Text(math.MaxInt)
	for i := range r.strings {
		length := r.Int(len(text))
		r.strings[i], text = text[:length], text[length:]
	}
	for i := range p.txs {
		tx := r.Bytes(math.MaxInt)
		p.txs[i] = chain.TxRecord{Hash: sha256.Sum256(tx), Height: height, Index: firstIndex + i, Tx: tx, Result: r.result()}
	}
	return p, r.Done()
}

// appendRawTxs appends a page's transactions, which are parts of value, and passes over their results.
func appendRawTxs(txs [][]byte, value []byte) ([][]byte, error) {
	r := pageReader{Reader: codec.NewReader(value)}
	r.skip(2)
	count := r.count()
	r.skip(2)
	strings := r.count()
	r.Bytes(math.MaxInt)
	r.skip(strings)
	for range count {
		txs = append(txs, r.Bytes(math.MaxInt))
		r.Bytes(math.MaxInt)
		r.skip(3)
		events := r.count()
		r.skip(2)
		for range events {
			r.skip(1)
			r.skip(2 * r.count())
		}
	}
	return txs, r.Done()
}

func (r *pageReader) skip(numbers int) {
	for range numbers {
		r.Uint()
	}
}

func (r *pageReader) count() int { return r.Count(math.MaxInt, 1) }

func (r *pageReader) string() string {
	if number := r.Int(len(r.strings) - 1); r.Err() == nil {
		return r.strings[number]
	}
	return ""
}

func (r *pageReader) result() chain.TxResult {
	result := chain.TxResult{Data: r.Bytes(math.MaxInt), Code: uint32(r.Uint()), GasWanted: r.Uint(), GasUsed: r.Uint()}
	if len(result.Data) == 0 {
		result.Data = nil
	}
	result.Events = carve(&r.events, r.Int(len(r.events)))
	result.Codespace, result.Log = r.string(), r.string()
	for i := range result.Events {
		event := &result.Events[i]
		event.Type = r.string()
		event.Attributes = carve(&r.attributes, r.Int(len(r.attributes)))
		for j := range event.Attributes {
			event.Attributes[j] = chain.Attribute{Key: r.string(), Value: r.string()}
		}
	}
	return result
}

// carve takes n items off the front of room.
func carve[T any](room *[]T, n int) []T {
	if n == 0 {
		return nil
	}
	taken := (*room)[:n:n]
	*room = (*room)[n:]
	return taken
}
