// Package plain writes blocks and transactions for the ditto_ methods, as rpc/openrpc.json describes them.
package plain

import (
	"iter"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
)

// WriteBlock writes a block. With nil txs it leaves them out.
func WriteBlock(w *jsontext.Writer, b *chain.Summary, proposer string, txs iter.Seq2[*chain.TxRecord, error]) {
	w.Raw(`{"height":`).Uint(b.Height).Raw(`,"hash":`).Hex(b.Hash[:]).Raw(`,"parent_hash":`).Hex(b.ParentHash[:])
	w.Raw(`,"time":`).Time(b.Time).Raw(`,"stored_at":`).Time(b.StoredAt)
	w.Raw(`,"epoch":`).Uint(b.Epoch).Raw(`,"view":`).Uint(b.View).Raw(`,"round":`).Uint(b.Round)
	w.Raw(`,"proposer":`).String(proposer).Raw(`,"fallback":`).Bool(b.Fallback)
	w.Raw(`,"state_root":`).Hex(b.StateRoot[:]).Raw(`,"results_root":`).Hex(b.ResultsRoot[:])
	w.Raw(`,"tx_count":`).Int(b.TxCount).Raw(`,"tx_bytes":`).Int(b.TxBytes)
	if txs != nil {
		jsontext.WriteList(w.Raw(`,"txs":`), txs, func(w *jsontext.Writer, tx *chain.TxRecord) {
			writeTxMembers(w.Raw("{"), tx)
			w.Raw("}")
		})
	}
	w.Raw("}")
}

// WriteCommitted writes the fate of an executed transaction, with its decoded content.
func WriteCommitted(w *jsontext.Writer, tx *chain.TxRecord) {
	writeTxMembers(w.Raw(`{"status":"committed",`), tx)
	writeContent(w, tx.Tx)
	w.Raw("}")
}

func writeTxMembers(w *jsontext.Writer, tx *chain.TxRecord) {
	r := &tx.Result
	w.Raw(`"hash":`).Hex(tx.Hash[:]).Raw(`,"height":`).Uint(tx.Height).Raw(`,"index":`).Int(tx.Index).Raw(`,"tx":`).Base64(tx.Tx)
	w.Raw(`,"code":`).Uint(uint64(r.Code)).Raw(`,"codespace":`).String(r.Codespace).Raw(`,"log":`).String(r.Log)
	w.Raw(`,"data":`).Base64(r.Data).Raw(`,"gas_wanted":`).Uint(r.GasWanted).Raw(`,"gas_used":`).Uint(r.GasUsed)
	WriteEvents(w.Raw(`,"events":`), r.Events, "")
}

// WriteEvents writes a list of events, with extra members at the end of each attribute.
func WriteEvents(w *jsontext.Writer, events []chain.Event, extra string) {
	w.Raw("[")
	for i, event := range events {
		w.Comma(i).Raw(`{"type":`).String(event.Type).Raw(`,"attributes":[`)
		for j, attribute := range event.Attributes {
			w.Comma(j).Raw(`{"key":`).String(attribute.Key).Raw(`,"value":`).String(attribute.Value).Raw(extra).Raw("}")
		}
		w.Raw("]}")
	}
	w.Raw("]")
}
