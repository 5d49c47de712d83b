package wasm

import (
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

// RequireContract returns a fault unless an address holds a contract.
func (k *Keeper) RequireContract(address module.Address) error {
	_, err := k.instance(address)
	return err
}

// Consult calls sudo for another module, with at most so much gas. The contract may write its own storage and
// ask queries. Its events are dropped, and it may send no message, so it re-enters nothing. Loads of cold code are outside the cap.
//
// A refusal is the contract's own failure, and has changed nothing. If the caller had less gas than the cap and
// the contract ran out, that is an error instead: nobody can make a contract fail by paying too little.
func (k *Keeper) Consult(address module.Address, msg []byte, gas uint64) (refusal, err error) {
	contract, err := k.instance(address)
	if err != nil {
		return nil, err
	}
	var response abi.Response
	mark := k.Store.Mark()
	starved, failure := k.Within(gas, func() (err error) {
		k.consulting = true
		defer func() { k.consulting = false }()
		response, err = k.invoke(contract, "sudo", fault.ExecuteFailed, msg)
		return err
	})
	switch {
	case starved || failure != nil && fault.As(failure) == nil:
		return nil, failure
	case failure == nil && len(response.Messages) == 0:
		return nil, nil
	case failure == nil:
		failure = fault.NotSupported.New("a hook may send no messages")
	}
	k.Store.Rollback(mark)
	return failure, nil
}
