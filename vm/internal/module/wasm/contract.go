package wasm

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

// instance is a contract and the code that it runs.
type instance struct {
	module.Address
	checksum [32]byte
}

// contractAt returns a contract's record, if it exists.
func (k *Keeper) contractAt(address []byte) (contractRecord, bool) {
	k.Key = appendContractKey(k.Key[:0], address)
	return module.Load(k.Context, decodeContract)
}

func (k *Keeper) setContract(address []byte, contract *contractRecord) {
	k.Key = appendContractKey(k.Key[:0], address)
	k.Store.Set(k.Key, contract.Encode())
}

// noSuchContract is the error for an address that holds no contract.
func noSuchContract(address string) error { return fault.NoSuchContract.New("address %s", address) }

func (k *Keeper) instance(address module.Address) (instance, error) {
	k.Key = appendContractKey(k.Key[:0], address.Raw)
	value, exists := k.Store.Get(k.Key)
	if !exists {
		return instance{}, noSuchContract(address.Text)
	}
	return instance{address, contractChecksum(value)}, nil
}

// assignCode stores a contract's record with a code, lists it there, and extends its history.
func (k *Keeper) assignCode(contract instance, record *contractRecord, codeID uint64, msg []byte, operation pb.ContractCodeHistoryOperationType) {
	record.Checksum, record.CodeID, record.Updated = contract.checksum, codeID, k.position()
	record.HistoryLength++
	k.setContract(contract.Raw, record)
	k.Store.Set(byCodeKey(contract.Raw, record), nil)
	k.Store.Set(schema.AppendNumber(appendHistoryPrefix(nil, contract.Raw), record.HistoryLength), pb.Marshal(&pb.ContractCodeHistoryEntry{
		Operation: operation, CodeId: codeID, Msg: msg,
		Updated: &pb.AbsoluteTxPosition{BlockHeight: record.Updated.Height, TxIndex: record.Updated.Index},
	}))
}

func byCodeKey(address []byte, record *contractRecord) []byte {
	return appendListing(appendByCodePrefix(nil, record.CodeID), record.Updated, address)
}

func (k *Keeper) position() position {
	return position{Height: k.Height, Index: k.TxIndex}
}
