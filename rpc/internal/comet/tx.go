package comet

import (
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/plain"
)

func writeBytes(w *jsontext.Writer, b []byte) *jsontext.Writer {
	if len(b) == 0 {
		return w.Raw("null")
	}
	return w.Base64(b)
}

func writeResult(w *jsontext.Writer, r *chain.TxResult) {
	writeBytes(w.Raw(`{"code":`).Uint(uint64(r.Code)).Raw(`,"data":`), r.Data).Raw(`,"log":`).String(r.Log)
	w.Raw(`,"info":"","gas_wanted":`).Quoted(r.GasWanted).Raw(`,"gas_used":`).Quoted(r.GasUsed).Raw(`,"events":`)
	plain.WriteEvents(w, r.Events, `,"index":true`)
	w.Raw(`,"codespace":`).String(r.Codespace).Raw("}")
}

// WriteTx writes the result of tx, or one match of tx_search.
func WriteTx(w *jsontext.Writer, tx *chain.TxRecord) {
	w.Raw(`{"hash":`).Hex(tx.Hash[:]).Raw(`,"height":`).Quoted(tx.Height).Raw(`,"index":`).Int(tx.Index)
	writeResult(w.Raw(`,"tx_result":`), &tx.Result)
	w.Raw(`,"tx":`).Base64(tx.Tx).Raw("}")
}

// WriteBroadcast writes the result of broadcast_tx_sync. The verdict's code is 0 if the node took it.
func WriteBroadcast(w *jsontext.Writer, hash chain.Hash, verdict chain.Error) {
	w.Raw(`{"code":`).Uint(uint64(verdict.Code)).Raw(`,"data":"","log":`).String(verdict.Log)
	w.Raw(`,"codespace":`).String(verdict.Codespace).Raw(`,"hash":`).Hex(hash[:]).Raw("}")
}

// WriteCommit writes the result of broadcast_tx_commit. A refused transaction has only its hash.
func WriteCommit(w *jsontext.Writer, tx *chain.TxRecord, verdict chain.Error) {
	writeResult(w.Raw(`{"check_tx":`), &chain.TxResult{Code: verdict.Code, Codespace: verdict.Codespace, Log: verdict.Log})
	writeResult(w.Raw(`,"tx_result":`), &tx.Result)
	w.Raw(`,"hash":`).Hex(tx.Hash[:]).Raw(`,"height":`).Quoted(tx.Height).Raw("}")
}

// WriteCheck writes the result of check_tx.
func WriteCheck(w *jsontext.Writer, gas uint64, verdict chain.Error) {
	writeResult(w, &chain.TxResult{Code: verdict.Code, Codespace: verdict.Codespace, Log: verdict.Log, GasWanted: gas})
}

// WriteQuery writes the result of abci_query.
func WriteQuery(w *jsontext.Writer, value []byte, height uint64, verdict chain.Error) {
	w.Raw(`{"response":{"code":`).Uint(uint64(verdict.Code)).Raw(`,"log":`).String(verdict.Log)
	writeBytes(w.Raw(`,"info":"","index":"0","key":null,"value":`), value).Raw(`,"proofOps":null,"height":`).Quoted(height)
	w.Raw(`,"codespace":`).String(verdict.Codespace).Raw("}}")
}
