package comet

import (
	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
)

func startEvent(w *jsontext.Writer, query, kind string) *jsontext.Writer {
	w.Raw(`{"query":`).String(query).Raw(`,"data":{"type":"tendermint/event/`).Raw(kind)
	return w.Raw(`","value":`)
}

// WriteEvent writes what a subscriber to NewBlock, NewBlockHeader or NewBlockEvents gets.
func (b *Block) WriteEvent(w *jsontext.Writer, query, kind string) {
	switch startEvent(w, query, kind); kind {
	case eventquery.KindHeader:
		b.WriteHeader(w)
	case eventquery.KindBlockEvents:
		w.Raw(`{"height":`).Quoted(b.Height).Raw(`,"events":[],"num_txs":`).Quoted(uint64(b.TxCount)).Raw("}")
	default:
		b.writeMembers(w.Raw("{"))
		b.writeResults(w.Raw(`,"result_finalize_block":{"events":[],"tx_results":`))
		w.Raw("}")
	}
	endBlockEvent(w, kind, b.Height)
}

func endBlockEvent(w *jsontext.Writer, kind string, height uint64) {
	w.Raw(`},"events":{"tm.event":[`).String(kind).Raw(`],"block.height":[`).Quoted(height).Raw("]}}")
}

// WriteValidatorsEvent writes what a subscriber to ValidatorSetUpdates gets.
func WriteValidatorsEvent(w *jsontext.Writer, query string, height uint64, updates []jsontext.Object) {
	startEvent(w, query, eventquery.KindValidators).Value(jsontext.Object{"validator_updates": updates})
	endBlockEvent(w, eventquery.KindValidators, height)
}

// WriteTxEvent writes what a subscriber to Tx gets.
func WriteTxEvent(w *jsontext.Writer, query string, tx *chain.TxRecord) {
	startEvent(w, query, eventquery.KindTx).Raw(`{"TxResult":{"height":`).Quoted(tx.Height).Raw(`,"index":`).Int(tx.Index)
	writeResult(w.Raw(`,"tx":`).Base64(tx.Tx).Raw(`,"result":`), &tx.Result)
	w.Raw(`}}},"events":{"tm.event":["Tx"],"tx.hash":[`).Hex(tx.Hash[:]).Raw(`],"tx.height":[`).Quoted(tx.Height).Raw("]")
	tags, values := flatten(tx.Result.Events)
	for _, tag := range tags {
		w.Raw(",").String(tag).Raw(":[")
		for i, value := range values[tag] {
			w.Comma(i).String(value)
		}
		w.Raw("]")
	}
	w.Raw("}}")
}

// flatten gathers the attributes' values under "type.key".
func flatten(events []chain.Event) (tags []string, values map[string][]string) {
	values = make(map[string][]string, 2*len(events))
	for _, event := range events {
		for _, attribute := range event.Attributes {
			tag := event.Type + "." + attribute.Key
			if eventquery.Reserved(tag) {
				continue
			}
			if values[tag] == nil {
				tags = append(tags, tag)
			}
			values[tag] = append(values[tag], attribute.Value)
		}
	}
	return tags, values
}
