package wasm

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/module"
)

// aroundMessage is deeper than a contract's message stands in an export.
const aroundMessage = 16

func (k *Keeper) exportState(e *module.Export) {
	e.Out.Raw(`"params":`).Trusted(e.Render(k.params())).Raw(",")
	e.List("codes", func(item func() *jsontext.Writer) {
		for key, value := range e.Under(appendCodesPrefix(nil)...) {
			if code, err := decodeCode(value); e.Sound(err) {
				id := schema.Number(key)
				w := item().Raw(`{"code_id":`).Quoted(id).Raw(`,"code_info":{"code_hash":`).Base64(code.Checksum[:])
				w.Raw(`,"creator":`).String(code.Creator).Raw(`,"instantiate_config":`).Trusted(e.Render(code.Access))
				w.Raw(`},"code_bytes":`).Base64(k.wasmOf(code.Checksum)).Raw(`,"pinned":`).Bool(k.pinned(id)).Raw("}")
			}
		}
	})
	e.Out.Raw(",")
	e.List("contracts", func(item func() *jsontext.Writer) {
		for key, value := range e.Under(contractKeys) {
			if record, err := decodeContract(value); e.Sound(err) {
				item()
				k.exportContract(e, key[1:], &record)
			}
		}
	})
	e.Out.Raw(",")
	e.List("sequences", func(item func() *jsontext.Writer) {
		for _, counter := range [][2]string{{codeSequence, lastCodeKey}, {instanceSequence, lastInstanceKey}} {
			last, _ := k.Store.Get([]byte(counter[1]))
			item().Raw(`{"id_key":`).Base64([]byte(counter[0])).Raw(`,"value":`).Quoted(schema.Number(last) + 1).Raw("}")
		}
	})
}

func (k *Keeper) exportContract(e *module.Export, address []byte, record *contractRecord) {
	w := e.Out.Raw(`{"contract_address":`).String(k.AddressOf(address).Text).Raw(`,"contract_info":{"code_id":`).Quoted(record.CodeID)
	w.Raw(`,"creator":`).String(record.Creator).Raw(`,"admin":`).String(record.Admin).Raw(`,"label":`).String(record.Label)
	w.Raw(`,"created":`).Trusted(e.Render(&pb.AbsoluteTxPosition{BlockHeight: record.Created.Height, TxIndex: record.Created.Index})).Raw("},")
	e.List("contract_state", func(item func() *jsontext.Writer) {
		for key, value := range e.Under(schema.AppendStorageKey(nil, address, nil)...) {
			item().Raw(`{"key":`).Hex(key).Raw(`,"value":`).Base64(value).Raw("}")
		}
	})
	w.Raw(",")
	e.List("contract_code_history", func(item func() *jsontext.Writer) {
		for _, value := range e.Under(appendHistoryPrefix(nil, address)...) {
			if entry := new(pb.ContractCodeHistoryEntry); e.Decode(value, entry) {
				item().Raw(`{"operation":`).String(entry.Operation.String()).Raw(`,"code_id":`).Quoted(entry.CodeId)
				writeMessage(w.Raw(`,"updated":`).Trusted(e.Render(entry.Updated)).Raw(`,"msg":`), entry.Msg)
				w.Raw("}")
			}
		}
	})
	w.Raw("}")
}

// writeMessage writes a contract's message without its spaces, as wasmd does. One that nests almost as deeply as
// JSON may would make the whole file unreadable, and so becomes a string.
func writeMessage(w *jsontext.Writer, msg []byte) {
	var compact bytes.Buffer
	nested := slices.Concat(bytes.Repeat([]byte("["), aroundMessage), msg, bytes.Repeat([]byte("]"), aroundMessage))
	if !json.Valid(nested) || json.Compact(&compact, msg) != nil {
		w.String(string(msg))
		return
	}
	w.Trusted(compact.Bytes())
}
