// Package comet writes Ditto's values in the JSON and protobuf shapes of CometBFT 0.38.
package comet

import (
	"iter"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
)

// The results for a hash that no block has.
const (
	NoBlock  = `{"block_id":` + noID + `,"block":null}`
	NoHeader = `{"header":null}`
)

const noID = `{"hash":"","parts":{"total":0,"hash":""}}`

// Block is a header with what CometBFT shows beside it.
type Block struct {
	chain.Summary
	ChainID  string
	Proposer []byte // its Address
	Txs      iter.Seq2[*chain.TxRecord, error]
	RawTxs   iter.Seq2[[]byte, error]
	First    bool // of its chain, so it has no parent
}

// writeID fills in the parts, which Ditto does not have and CosmJS insists on.
func writeID(w *jsontext.Writer, hash chain.Hash) {
	w.Raw(`{"hash":`).Hex(hash[:]).Raw(`,"parts":{"total":1,"hash":`).Hex(hash[:]).Raw("}}")
}

func (b *Block) writeParentID(w *jsontext.Writer) {
	if b.First {
		w.Raw(noID)
	} else {
		writeID(w, b.ParentHash)
	}
}

func (b *Block) writeHeader(w *jsontext.Writer) {
	w.Raw(`{"version":{"block":"` + blockProtocol + `","app":"` + AppProtocol + `"},"chain_id":`).String(b.ChainID)
	b.writeParentID(w.Raw(`,"height":`).Quoted(b.Height).Raw(`,"time":`).Time(b.Time).Raw(`,"last_block_id":`))
	w.Raw(`,"last_commit_hash":"","data_hash":"","validators_hash":"","next_validators_hash":"","consensus_hash":"","app_hash":`)
	w.Hex(b.StateRoot[:]).Raw(`,"last_results_hash":`).Hex(b.ResultsRoot[:])
	w.Raw(`,"evidence_hash":"","proposer_address":`).Hex(b.Proposer).Raw("}")
}

// writeMembers writes block_id and block.
func (b *Block) writeMembers(w *jsontext.Writer) {
	writeID(w.Raw(`"block_id":`), b.Hash)
	b.writeHeader(w.Raw(`,"block":{"header":`))
	jsontext.WriteList(w.Raw(`,"data":{"txs":`), b.RawTxs, func(w *jsontext.Writer, tx []byte) { w.Base64(tx) })
	b.writeParentID(w.Raw(`},"evidence":{"evidence":[]},"last_commit":{"height":`).Quoted(b.Height - 1).Raw(`,"round":0,"block_id":`))
	w.Raw(`,"signatures":[]}}`)
}

// Write writes the result of the method block.
func (b *Block) Write(w *jsontext.Writer) {
	b.writeMembers(w.Raw("{"))
	w.Raw("}")
}

// WriteHeader writes the result of header.
func (b *Block) WriteHeader(w *jsontext.Writer) {
	b.writeHeader(w.Raw(`{"header":`))
	w.Raw("}")
}

// WriteCommit writes the result of commit. Ditto's threshold signatures have no place in it.
func (b *Block) WriteCommit(w *jsontext.Writer) {
	b.writeHeader(w.Raw(`{"signed_header":{"header":`))
	writeID(w.Raw(`,"commit":{"height":`).Quoted(b.Height).Raw(`,"round":0,"block_id":`), b.Hash)
	w.Raw(`,"signatures":[]}},"canonical":true}`)
}

// WriteMeta writes one entry of blockchain.
func (b *Block) WriteMeta(w *jsontext.Writer) {
	writeID(w.Raw(`{"block_id":`), b.Hash)
	b.writeHeader(w.Raw(`,"block_size":`).Quoted(uint64(b.TxBytes)).Raw(`,"header":`))
	w.Raw(`,"num_txs":`).Quoted(uint64(b.TxCount)).Raw("}")
}

// WriteResults writes the result of block_results.
func (b *Block) WriteResults(w *jsontext.Writer) {
	b.writeResults(w.Raw(`{"height":`).Quoted(b.Height).Raw(`,"finalize_block_events":[],"txs_results":`))
}

func (b *Block) writeResults(w *jsontext.Writer) {
	jsontext.WriteList(w, b.Txs, func(w *jsontext.Writer, tx *chain.TxRecord) { writeResult(w, &tx.Result) })
	w.Raw(`,"validator_updates":[],"consensus_param_updates":null,"app_hash":`).Base64(b.StateRoot[:]).Raw("}")
}
