package auth

import (
	"maps"
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

func describe(address string, record schema.Account) *pb.BaseAccount {
	base := &pb.BaseAccount{Address: address, Sequence: record.Sequence}
	if len(record.PubKey) > 0 {
		base.PubKey = schema.PackKey(record.PubKey)
	}
	return base
}

func (k *Keeper) find(address string) (*pb.BaseAccount, error) {
	owner, err := k.QueryAddress(address)
	if err != nil {
		return nil, err
	}
	record, exists := k.Account(owner.Raw)
	if !exists {
		return nil, fault.KeyNotFound.New("rpc error: code = NotFound desc = account %s not found", address)
	}
	return describe(owner.Text, record), nil
}

func (k *Keeper) account(q *pb.QueryAccountRequest) (pb.Message, error) {
	base, err := k.find(q.Address)
	if err != nil {
		return nil, err
	}
	return &pb.QueryAccountResponse{Account: pb.Pack(pb.TypeBaseAccount, base)}, nil
}

func (k *Keeper) accountInfo(q *pb.QueryAccountInfoRequest) (pb.Message, error) {
	base, err := k.find(q.Address)
	return &pb.QueryAccountInfoResponse{Info: base}, err
}

func (k *Keeper) accounts(q *pb.QueryAccountsRequest) (pb.Message, error) {
	list, next, err := module.Page(k.Context, []byte{schema.Accounts}, q.Pagination, func(key, value []byte) (*pb.Any, error) {
		record, err := schema.DecodeAccount(value)
		address := key[1:] // after its length
		return pb.Pack(pb.TypeBaseAccount, describe(tx.EncodeAddress(k.Prefix, address), record)), err
	})
	return &pb.QueryAccountsResponse{Accounts: list, Pagination: next}, err
}

func (k *Keeper) bech32Prefix() pb.Message { return &pb.Bech32PrefixResponse{Bech32Prefix: k.Prefix} }

func (k *Keeper) addressText(q *pb.AddressBytesToStringRequest) (pb.Message, error) {
	if size := len(q.AddressBytes); size != 20 && size != 32 {
		return nil, module.Invalid("an address has 20 or 32 bytes, not %d", size)
	}
	return &pb.AddressBytesToStringResponse{AddressString: k.AddressOf(q.AddressBytes).Text}, nil
}

func (k *Keeper) addressBytes(q *pb.AddressStringToBytesRequest) (pb.Message, error) {
	address, err := k.QueryAddress(q.AddressString)
	return &pb.AddressStringToBytesResponse{AddressBytes: address.Raw}, err
}

// modulePermissions says what each module that has an account may do with coins.
var modulePermissions = map[string][]string{schema.FeeCollector: nil, schema.Burner: {"burner"}, schema.TokenFactory: {"minter", "burner"}}

func (k *Keeper) describeModule(name string) *pb.Any {
	base := &pb.BaseAccount{Address: module.Account(k.Prefix, name).Text}
	return pb.Pack(pb.TypeModuleAccount, &pb.ModuleAccount{BaseAccount: base, Name: name, Permissions: modulePermissions[name]})
}

func (k *Keeper) moduleAccounts() pb.Message {
	response := new(pb.QueryModuleAccountsResponse)
	for _, name := range slices.Sorted(maps.Keys(modulePermissions)) {
		response.Accounts = append(response.Accounts, k.describeModule(name))
	}
	return response
}

func (k *Keeper) moduleAccountByName(q *pb.QueryModuleAccountByNameRequest) (pb.Message, error) {
	if _, exists := modulePermissions[q.Name]; !exists {
		return nil, fault.KeyNotFound.New("rpc error: code = NotFound desc = account %.80s not found", q.Name)
	}
	return &pb.QueryModuleAccountByNameResponse{Account: k.describeModule(q.Name)}, nil
}
