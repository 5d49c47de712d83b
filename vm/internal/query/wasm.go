package query

import (
	"encoding/hex"
	"encoding/json"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// pinnedCodes lists none: every code is cached alike.
func pinnedCodes(Context, []byte) (pb.Message, error) {
	return &pb.QueryPinnedCodesResponse{Pagination: new(pb.PageResponse)}, nil
}

func wasmParams(Context, []byte) (pb.Message, error) {
	everybody := pb.AccessType_ACCESS_TYPE_EVERYBODY
	params := &pb.WasmParams{CodeUploadAccess: &pb.AccessConfig{Permission: everybody}, InstantiateDefaultPermission: everybody}
	return &pb.QueryWasmParamsResponse{Params: params}, nil
}

func buildAddress(r Context, q *pb.QueryBuildAddressRequest) (pb.Message, error) {
	creator, err := address(r, q.CreatorAddress)
	if err != nil {
		return nil, err
	}
	checksum, err := hex.DecodeString(q.CodeHash)
	if err != nil || len(checksum) != len(schema.Code{}.Checksum) {
		return nil, invalid("the code hash must be 32 bytes in hex")
	}
	salt, err := hex.DecodeString(q.Salt)
	if err != nil || len(salt) == 0 || len(salt) > txn.MaxSaltBytes {
		return nil, invalid("the salt must be 1 to %d bytes in hex", txn.MaxSaltBytes)
	}
	if len(q.InitArgs) > 0 && !json.Valid(q.InitArgs) {
		return nil, invalid("the init args are not JSON")
	}
	predicted := tx.PredictAddress(checksum, creator.Raw, salt, q.InitArgs)
	return &pb.QueryBuildAddressResponse{Address: tx.EncodeAddress(r.Prefix, predicted)}, nil
}

func findCode(r Context, id uint64) (schema.Code, error) {
	record, exists := r.Code(id)
	if !exists {
		return record, exec.NoSuchCode(id)
	}
	return record, nil
}

func describeCode(id uint64, record schema.Code) *pb.CodeInfoResponse {
	return &pb.CodeInfoResponse{CodeId: id, Creator: record.Creator, DataHash: record.Checksum[:], InstantiatePermission: record.Access}
}

func code(r Context, q *pb.QueryCodeRequest) (pb.Message, error) {
	record, err := findCode(r, q.CodeId)
	return &pb.QueryCodeResponse{CodeInfo: describeCode(q.CodeId, record), Data: r.Wasm(record.Checksum)}, err
}

func codeInfo(r Context, q *pb.QueryCodeRequest) (pb.Message, error) {
	record, err := findCode(r, q.CodeId)
	return &pb.QueryCodeInfoResponse{CodeId: q.CodeId, Creator: record.Creator, Checksum: record.Checksum[:], InstantiatePermission: record.Access}, err
}

func codes(r Context, q *pb.QueryCodesRequest) (pb.Message, error) {
	list, next, err := page(r, schema.AppendCodesPrefix(nil), q.Pagination, func(id, value []byte) (*pb.CodeInfoResponse, error) {
		record, err := schema.DecodeCode(value)
		return describeCode(schema.Number(id), record), err
	})
	return &pb.QueryCodesResponse{CodeInfos: list, Pagination: next}, err
}

func findContract(r Context, text string) ([]byte, schema.Contract, error) {
	contract, err := address(r, text)
	if err != nil {
		return nil, schema.Contract{}, err
	}
	record, exists := r.Contract(contract.Raw)
	if !exists {
		return nil, record, exec.NoSuchContract(text)
	}
	return contract.Raw, record, nil
}

func contractInfo(r Context, q *pb.QueryContractInfoRequest) (pb.Message, error) {
	_, record, err := findContract(r, q.Address)
	return &pb.QueryContractInfoResponse{Address: q.Address, ContractInfo: &pb.ContractInfo{
		CodeId: record.CodeID, Creator: record.Creator, Admin: record.Admin, Label: record.Label,
		Created: &pb.AbsoluteTxPosition{BlockHeight: record.Created.Height, TxIndex: record.Created.Index},
	}}, err
}

func contractHistory(r Context, q *pb.QueryContractHistoryRequest) (pb.Message, error) {
	contract, err := address(r, q.Address)
	if err != nil {
		return nil, err
	}
	list, next, err := page(r, schema.AppendHistoryPrefix(nil, contract.Raw), q.Pagination, func(_, value []byte) (*pb.ContractCodeHistoryEntry, error) {
		entry := new(pb.ContractCodeHistoryEntry)
		return entry, entry.UnmarshalVT(value)
	})
	return &pb.QueryContractHistoryResponse{Entries: list, Pagination: next}, err
}

func listing(r Context, prefix []byte, request *pb.PageRequest) ([]string, *pb.PageResponse, error) {
	return page(r, prefix, request, func(key, _ []byte) (string, error) {
		return tx.EncodeAddress(r.Prefix, key[schema.PositionBytes:]), nil
	})
}

func contractsByCode(r Context, q *pb.QueryContractsByCodeRequest) (pb.Message, error) {
	if q.CodeId == 0 {
		return nil, fault.Invalid.New("code id")
	}
	list, next, err := listing(r, schema.AppendByCodePrefix(nil, q.CodeId), q.Pagination)
	return &pb.QueryContractsByCodeResponse{Contracts: list, Pagination: next}, err
}

func contractsByCreator(r Context, q *pb.QueryContractsByCreatorRequest) (pb.Message, error) {
	creator, err := address(r, q.CreatorAddress)
	if err != nil {
		return nil, err
	}
	list, next, err := listing(r, schema.AppendByCreatorPrefix(nil, creator.Raw), q.Pagination)
	return &pb.QueryContractsByCreatorResponse{ContractAddresses: list, Pagination: next}, err
}

func allContractState(r Context, q *pb.QueryAllContractStateRequest) (pb.Message, error) {
	contract, _, err := findContract(r, q.Address)
	if err != nil {
		return nil, err
	}
	list, next, err := page(r, schema.AppendStorageKey(nil, contract, nil), q.Pagination, func(key, value []byte) (*pb.Model, error) {
		return &pb.Model{Key: key, Value: value}, nil
	})
	return &pb.QueryAllContractStateResponse{Models: list, Pagination: next}, err
}

func rawContractState(r Context, q *pb.QueryRawContractStateRequest) (pb.Message, error) {
	contract, _, err := findContract(r, q.Address)
	if err != nil {
		return nil, err
	}
	value, _ := r.Store.Get(schema.AppendStorageKey(nil, contract, q.QueryData))
	return &pb.QueryRawContractStateResponse{Data: value}, nil
}

func smartContractState(r Context, q *pb.QuerySmartContractStateRequest) (pb.Message, error) {
	contract, err := address(r, q.Address)
	if err != nil {
		return nil, err
	}
	if !json.Valid(q.QueryData) {
		return nil, invalid("invalid query data: it is not JSON")
	}
	data, err := r.Smart(contract, q.QueryData)
	return &pb.QuerySmartContractStateResponse{Data: data}, err
}
