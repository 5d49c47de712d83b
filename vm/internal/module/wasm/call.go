package wasm

import (
	"errors"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	engine "github.com/dittochain/ditto/vm/internal/wasm"
)

// maxQueryDepth bounds the nesting of smart queries. They alone nest calls into the engine: a message runs
// after the contract that sent it has returned.
const maxQueryDepth = 10

// freeMessages of a response cost nothing before their turn. The rest pay at once for the memory that they wait in.
const freeMessages = 64

// invoke calls an entry point that answers with a Response. The contract's own errors get the given kind.
func (k *Keeper) invoke(contract instance, entry string, kind fault.Kind, args ...[]byte) (response abi.Response, err error) {
	result, err := k.call(contract, entry, args...)
	if err == nil {
		response, err = abi.ParseResponse(result, k.Terms.Rules)
		err = resultError(err, kind)
	}
	if held := len(response.Messages) - freeMessages; err == nil && held > 0 && k.Has(rules.WasmdBoundary) {
		err = k.Charge(price.HeldMessage*uint64(held), "submessage")
	}
	return response, fault.Within(err, entry, contract.Text)
}

// Smart puts a query to a contract.
func (k *Keeper) Smart(address module.Address, msg []byte) ([]byte, error) {
	if k.queryDepth == maxQueryDepth {
		return nil, fault.QueryDepth.New("queries are nested more than %d deep", maxQueryDepth)
	}
	contract, err := k.instance(address)
	if err != nil {
		return nil, err
	}
	k.queryDepth++
	result, err := k.call(contract, "query", msg)
	k.queryDepth--
	if err != nil {
		return nil, err
	}
	answer, err := abi.ParseAnswer(result, k.Terms.Rules)
	return answer, resultError(err, fault.QueryFailed)
}

func resultError(err error, kind fault.Kind) error {
	if err == nil {
		return nil
	}
	if refusal, ok := errors.AsType[abi.Refusal](err); ok {
		return kind.FromContract(string(refusal))
	}
	return fault.VM.New("the contract's result is malformed: %v", err)
}

// call runs an entry point with the env and then args, and returns its result, paid for.
func (k *Keeper) call(contract instance, entry string, args ...[]byte) ([]byte, error) {
	h := &k.hosts[k.queryDepth]
	h.keeper, h.contract = k, contract
	var padding int
	env := abi.Env{ChainID: k.ID, Height: k.Height, Time: k.Time, TxHash: k.TxHash, TxIndex: k.TxIndex}
	h.env, padding = env.Append(h.env[:0], contract.Text)
	if err := k.Spend(price.Call+price.EnvSpace*uint64(padding), "Loading CosmWasm module"); err != nil {
		return nil, err
	}
	if err := k.payForLoad(contract.checksum); err != nil {
		return nil, err
	}
	if h.code == nil {
		h.code = h.loadCode
	}
	result, err := k.Engine.Call(engine.Call{
		Checksum: contract.checksum, Code: h.code, Entry: entry, Args: append(append(h.args[:0], h.env), args...),
		ReadOnly: k.queryDepth > 0, Host: h, Gas: k.Meter(), Purpose: k.purpose(contract.checksum),
		ResultBytes: k.resultLimit(),
	})
	clear(h.args[:])
	if err != nil {
		return nil, k.engineError(err)
	}
	var kept uint64
	if k.queryDepth == 0 {
		kept = price.ResultFootprintByte * uint64(len(result))
	}
	return result, k.Pay(price.JSON(result), kept, "wasm contract")
}

// resultLimit is 0 where gas and the contract's memory alone bound a result.
func (k *Keeper) resultLimit() uint64 {
	if k.Has(rules.WasmdBoundary) {
		return 0
	}
	return 256 << 10
}

// engineError turns what a contract did wrong into a fault, and leaves what the node or the host did.
func (k *Keeper) engineError(err error) error {
	if abort, ok := errors.AsType[*engine.Abort](err); ok {
		return fault.VM.New("Error calling the VM: Error executing Wasm: Aborted: %s", abort.Message)
	}
	if trap, ok := errors.AsType[*engine.Trap](err); ok {
		return fault.VM.New("Error calling the VM: Error executing Wasm: %s", trap.Reason)
	}
	if errors.Is(err, engine.ErrOutOfGas) {
		return k.OutOfGas("wasm contract")
	}
	return err
}
