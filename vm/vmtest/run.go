package vmtest

import (
	"encoding/json"
	"errors"
	"strconv"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// Event is something that a transaction announced: a Type, and Attributes with a Key and a Value each.
type Event = chain.Event

// Result is what a successful transaction led to.
type Result struct {
	Events  []Event
	Data    []byte // that the last message's contract answered with
	GasUsed uint64 // as on a real chain
}

// Attribute returns the first value of a key in events of a type, or "". A contract's own attributes are
// in events of type "wasm".
func (r Result) Attribute(eventType, key string) string {
	for _, event := range r.Events {
		for _, a := range event.Attributes {
			if event.Type == eventType && a.Key == key {
				return a.Value
			}
		}
	}
	return ""
}

// Run runs one transaction, as if its senders had signed it. If it fails, nothing changes, and the error
// has the text that a client would get.
func (c *Chain) Run(msgs ...tx.Msg) (Result, error) {
	c.t.Helper()
	var t txn.Tx
	if err := c.rules.DecodeUnsigned(&t, tx.Tx{Msgs: msgs}.Unsigned()); err != nil {
		return Result{}, err
	}
	var outcome chain.TxResult
	c.with(func(r *exec.Runner) {
		for i := range t.Signers {
			signer := &t.Signers[i]
			c.must(r.Bank.Mint(signer.Address[:], nil))
			account, _ := r.Auth.Account(signer.Address[:])
			signer.Sequence = account.Sequence
		}
		c.must(r.Admit(&t))
		var err error
		c.rules.SetGas(&t, c.rules.Params.MaxTxGas)
		outcome, err = r.Deliver(&t, c.index)
		c.must(err)
	})
	if c.index++; outcome.Code != 0 {
		return Result{}, errors.New(outcome.Log)
	}
	return Result{outcome.Events, c.lastData(outcome.Data), outcome.GasUsed}, nil
}

func (c *Chain) lastData(encoded []byte) []byte {
	var all pb.TxMsgData
	c.must(all.UnmarshalVT(encoded))
	last := all.MsgResponses[len(all.MsgResponses)-1]
	var response interface {
		pb.Message
		GetData() []byte
	}
	switch last.TypeUrl {
	case pb.TypeInstantiate + "Response", pb.TypeInstantiate2 + "Response":
		response = new(pb.MsgInstantiateContractResponse)
	case pb.TypeExecute + "Response", pb.TypeMigrate + "Response", pb.URL(new(pb.MsgSudoContract)) + "Response":
		response = new(pb.MsgExecuteContractResponse)
	default:
		return nil
	}
	c.must(response.UnmarshalVT(last.Value))
	return response.GetData()
}

// encode takes a string or bytes to be JSON already.
func (c *Chain) encode(msg any) []byte {
	c.t.Helper()
	switch msg := msg.(type) {
	case string:
		return []byte(msg)
	case []byte:
		return msg
	}
	encoded, err := json.Marshal(msg)
	c.must(err)
	return encoded
}

// Store uploads Wasm, plain or gzipped, and returns its code id. A refusal ends the test.
func (c *Chain) Store(wasm []byte) uint64 {
	c.t.Helper()
	result, err := c.Run(tx.StoreCode{Sender: Address("uploader"), Wasm: tx.Compress(wasm)})
	c.must(err)
	id, err := strconv.ParseUint(result.Attribute("store_code", "code_id"), 10, 64)
	c.must(err)
	return id
}

// Instantiate creates a contract whose admin is the sender, and returns its address. Here and below, msg
// is JSON in a string or in bytes, or a value to marshal, and funds are coins such as "5ustake", or "".
func (c *Chain) Instantiate(sender string, codeID uint64, msg any, funds string) (contract string, err error) {
	c.t.Helper()
	result, err := c.Run(tx.Instantiate{Sender: sender, Admin: sender, CodeID: codeID, Label: "test", Msg: c.encode(msg), Funds: c.coins(funds)})
	return result.Attribute("instantiate", "_contract_address"), err
}

// Execute calls a contract.
func (c *Chain) Execute(sender, contract string, msg any, funds string) (Result, error) {
	c.t.Helper()
	return c.Run(tx.Execute{Sender: sender, Contract: contract, Msg: c.encode(msg), Funds: c.coins(funds)})
}

// Migrate moves a contract to another code.
func (c *Chain) Migrate(sender, contract string, codeID uint64, msg any) (Result, error) {
	c.t.Helper()
	return c.Run(tx.Migrate{Sender: sender, Contract: contract, CodeID: codeID, Msg: c.encode(msg)})
}

// Query asks a contract, and unmarshals its JSON into answer.
func (c *Chain) Query(contract string, msg, answer any) (err error) {
	c.t.Helper()
	address, query := module.Address{Text: contract, Raw: c.decode(contract)}, c.encode(msg)
	var data []byte
	c.with(func(r *exec.Runner) { data, err = r.Wasm.Smart(address, query) })
	if err != nil {
		return err
	}
	return json.Unmarshal(data, answer)
}
