package exec

import (
	"errors"

	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// maxQueryDepth bounds the nesting of smart queries. They alone nest calls into the engine: a message runs
// after the contract that sent it has returned.
const maxQueryDepth = 10

// invoke calls an entry point that answers with a Response. The contract's own errors get the given kind.
func (r *Runner) invoke(contract instance, entry string, kind fault.Kind, args ...[]byte) (response abi.Response, err error) {
	result, err := r.call(contract, entry, args...)
	if err == nil {
		response, err = abi.ParseResponse(result)
		err = resultError(err, kind)
	}
	return response, fault.Within(err, entry, contract.Text)
}

// Smart puts a query to a contract.
func (r *Runner) Smart(address txn.Address, msg []byte) ([]byte, error) {
	if r.queryDepth == maxQueryDepth {
		return nil, fault.QueryDepth.New("queries are nested more than %d deep", maxQueryDepth)
	}
	contract, err := r.instance(address)
	if err != nil {
		return nil, err
	}
	r.queryDepth++
	result, err := r.call(contract, "query", msg)
	r.queryDepth--
	if err != nil {
		return nil, err
	}
	answer, err := abi.ParseAnswer(result)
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
func (r *Runner) call(contract instance, entry string, args ...[]byte) ([]byte, error) {
	h := &r.hosts[r.queryDepth]
	h.runner, h.contract = r, contract
	var padding int
	h.env, padding = r.env.Append(h.env[:0], contract.Text)
	if err := r.charge(price.Call+price.EnvSpace*uint64(padding), "Loading CosmWasm module"); err != nil {
		return nil, err
	}
	if err := r.payForLoad(contract.checksum); err != nil {
		return nil, err
	}
	if h.code == nil {
		h.code = h.loadCode
	}
	result, err := r.Engine.Call(wasm.Call{
		Checksum: contract.checksum, Code: h.code, Entry: entry, Args: append(append(h.args[:0], h.env), args...),
		ReadOnly: r.queryDepth > 0, Host: h, Gas: r.meter, Purpose: r.purpose(contract.checksum),
	})
	clear(h.args[:])
	if err != nil {
		return nil, r.engineError(err)
	}
	return result, r.charge(price.JSON(result), "wasm contract")
}

// engineError turns what a contract did wrong into a fault, and leaves what the node or the host did.
func (r *Runner) engineError(err error) error {
	if abort, ok := errors.AsType[*wasm.Abort](err); ok {
		return fault.VM.New("Error calling the VM: Error executing Wasm: Aborted: %s", abort.Message)
	}
	if trap, ok := errors.AsType[*wasm.Trap](err); ok {
		return fault.VM.New("Error calling the VM: Error executing Wasm: %s", trap.Reason)
	}
	if errors.Is(err, wasm.ErrOutOfGas) {
		return r.outOfGas("wasm contract")
	}
	return err
}
