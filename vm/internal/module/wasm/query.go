package wasm

import (
	"encoding/hex"
	"encoding/json"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

func (k *Keeper) buildAddress(q *pb.QueryBuildAddressRequest) (pb.Message, error) {
	creator, err := k.QueryAddress(q.CreatorAddress)
	if err != nil {
		return nil, err
	}
	checksum, err := hex.DecodeString(q.CodeHash)
	if err != nil || len(checksum) != len(codeRecord{}.Checksum) {
		return nil, module.Invalid("the code hash must be 32 bytes in hex")
	}
	salt, err := hex.DecodeString(q.Salt)
	if err != nil || len(salt) == 0 || len(salt) > maxSaltBytes {
		return nil, module.Invalid("the salt must be 1 to %d bytes in hex", maxSaltBytes)
	}
	if len(q.InitArgs) > 0 && !json.Valid(q.InitArgs) {
		return nil, module.Invalid("the init args are not JSON")
	}
	predicted := tx.PredictAddress(checksum, creator.Raw, salt, q.InitArgs)
	return &pb.QueryBuildAddressResponse{Address: tx.EncodeAddress(k.Prefix, predicted)}, nil
}

func (k *Keeper) wasmLimits() pb.Message {
	return &pb.QueryWasmLimitsConfigResponse{Config: rewrite.LimitsJSON()}
}

func (k *Keeper) findCode(id uint64) (codeRecord, error) {
	record, exists := k.codeOf(id)
	if !exists {
		return record, noSuchCode(id)
	}
	return record, nil
}

func describeCode(id uint64, record codeRecord) *pb.CodeInfoResponse {
	return &pb.CodeInfoResponse{CodeId: id, Creator: record.Creator, DataHash: record.Checksum[:], InstantiatePermission: record.Access}
}

func (k *Keeper) code(q *pb.QueryCodeRequest) (pb.Message, error) {
	record, err := k.findCode(q.CodeId)
	return &pb.QueryCodeResponse{CodeInfo: describeCode(q.CodeId, record), Data: k.wasmOf(record.Checksum)}, err
}

func (k *Keeper) codeInfo(q *pb.QueryCodeRequest) (pb.Message, error) {
	record, err := k.findCode(q.CodeId)
	return &pb.QueryCodeInfoResponse{CodeId: q.CodeId, Creator: record.Creator, Checksum: record.Checksum[:], InstantiatePermission: record.Access}, err
}

func (k *Keeper) codes(q *pb.QueryCodesRequest) (pb.Message, error) {
	list, next, err := module.PageByKey(k.Context, appendCodesPrefix(nil), q.Pagination, func(id, value []byte) (*pb.CodeInfoResponse, error) {
		record, err := decodeCode(value)
		return describeCode(schema.Number(id), record), err
	})
	return &pb.QueryCodesResponse{CodeInfos: list, Pagination: next}, err
}

func (k *Keeper) findContract(text string) ([]byte, contractRecord, error) {
	contract, err := k.QueryAddress(text)
	if err != nil {
		return nil, contractRecord{}, err
	}
	record, exists := k.contractAt(contract.Raw)
	if !exists {
		return nil, record, noSuchContract(text)
	}
	return contract.Raw, record, nil
}

func (k *Keeper) contractInfo(q *pb.QueryContractInfoRequest) (pb.Message, error) {
	address, record, err := k.findContract(q.Address)
	return &pb.QueryContractInfoResponse{Address: tx.EncodeAddress(k.Prefix, address), ContractInfo: &pb.ContractInfo{
		CodeId: record.CodeID, Creator: record.Creator, Admin: record.Admin, Label: record.Label,
		Created: &pb.AbsoluteTxPosition{BlockHeight: record.Created.Height, TxIndex: record.Created.Index},
	}}, err
}

func (k *Keeper) contractHistory(q *pb.QueryContractHistoryRequest) (pb.Message, error) {
	contract, err := k.QueryAddress(q.Address)
	if err != nil {
		return nil, err
	}
	list, next, err := module.PageByKey(k.Context, appendHistoryPrefix(nil, contract.Raw), q.Pagination, func(_, value []byte) (*pb.ContractCodeHistoryEntry, error) {
		entry := new(pb.ContractCodeHistoryEntry)
		return entry, entry.UnmarshalVT(value)
	})
	return &pb.QueryContractHistoryResponse{Entries: list, Pagination: next}, err
}

func (k *Keeper) listing(prefix []byte, request *pb.PageRequest) ([]string, *pb.PageResponse, error) {
	return module.PageByKey(k.Context, prefix, request, func(key, _ []byte) (string, error) {
		return tx.EncodeAddress(k.Prefix, key[positionBytes:]), nil
	})
}

func (k *Keeper) contractsByCode(q *pb.QueryContractsByCodeRequest) (pb.Message, error) {
	if q.CodeId == 0 {
		return nil, fault.Invalid.New("code id")
	}
	list, next, err := k.listing(appendByCodePrefix(nil, q.CodeId), q.Pagination)
	return &pb.QueryContractsByCodeResponse{Contracts: list, Pagination: next}, err
}

func (k *Keeper) contractsByCreator(q *pb.QueryContractsByCreatorRequest) (pb.Message, error) {
	creator, err := k.QueryAddress(q.CreatorAddress)
	if err != nil {
		return nil, err
	}
	list, next, err := k.listing(appendByCreatorPrefix(nil, creator.Raw), q.Pagination)
	return &pb.QueryContractsByCreatorResponse{ContractAddresses: list, Pagination: next}, err
}

func (k *Keeper) allContractState(q *pb.QueryAllContractStateRequest) (pb.Message, error) {
	contract, _, err := k.findContract(q.Address)
	if err != nil {
		return nil, err
	}
	list, next, err := module.PageByKey(k.Context, schema.AppendStorageKey(nil, contract, nil), q.Pagination, func(key, value []byte) (*pb.Model, error) {
		return &pb.Model{Key: key, Value: value}, nil
	})
	return &pb.QueryAllContractStateResponse{Models: list, Pagination: next}, err
}

func (k *Keeper) rawContractState(q *pb.QueryRawContractStateRequest) (pb.Message, error) {
	contract, _, err := k.findContract(q.Address)
	if err != nil {
		return nil, err
	}
	value, _ := k.Store.Get(schema.AppendStorageKey(nil, contract, q.QueryData))
	return &pb.QueryRawContractStateResponse{Data: value}, nil
}

func (k *Keeper) smartContractState(q *pb.QuerySmartContractStateRequest) (pb.Message, error) {
	contract, err := k.QueryAddress(q.Address)
	if err != nil {
		return nil, err
	}
	if !json.Valid(q.QueryData) {
		return nil, module.Invalid("invalid query data: it is not JSON")
	}
	data, err := k.Smart(contract, q.QueryData)
	return &pb.QuerySmartContractStateResponse{Data: data}, err
}
