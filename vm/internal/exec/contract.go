package exec

import (
	"slices"
	"strconv"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// instance is a contract and the code that it runs.
type instance struct {
	txn.Address
	checksum [32]byte
}

// Contract returns a contract's record, if it exists.
func (r *Runner) Contract(address []byte) (schema.Contract, bool) {
	r.key = schema.AppendContractKey(r.key[:0], address)
	return load(r, schema.DecodeContract)
}

func (r *Runner) setContract(address []byte, contract *schema.Contract) {
	r.key = schema.AppendContractKey(r.key[:0], address)
	r.Store.Set(r.key, contract.Encode())
}

// NoSuchContract is the error for an address that holds no contract.
func NoSuchContract(address string) error { return fault.NoSuchContract.New("address %s", address) }

func (r *Runner) instance(address txn.Address) (instance, error) {
	r.key = schema.AppendContractKey(r.key[:0], address.Raw)
	value, exists := r.Store.Get(r.key)
	if !exists {
		return instance{}, NoSuchContract(address.Text)
	}
	return instance{address, schema.ContractChecksum(value)}, nil
}

func allowed(access *pb.AccessConfig, sender txn.Address) bool {
	return access.Permission == pb.AccessType_ACCESS_TYPE_EVERYBODY || slices.Contains(access.Addresses, sender.Text)
}

func (r *Runner) execute(m *txn.Msg) ([]byte, error) {
	contract, err := r.instance(m.Target)
	if err != nil {
		return nil, err
	}
	if err := r.transfer(m.Sender, m.Target, m.Funds); err != nil {
		return nil, err
	}
	response, err := r.invoke(contract, "execute", fault.ExecuteFailed, r.info(m), m.Body)
	if err != nil {
		return nil, err
	}
	r.emit("execute", contractKey, contract.Text)
	data, err := r.conclude(contract.Address, "execute", &response)
	return pb.Marshal(&pb.MsgExecuteContractResponse{Data: data}), err
}

func (r *Runner) info(m *txn.Msg) []byte {
	r.infoBuffer = abi.AppendInfo(r.infoBuffer[:0], m.Sender.Text, m.Funds)
	return r.infoBuffer
}

func (r *Runner) instantiate(m *txn.Msg) ([]byte, error) {
	contract, err := r.claimAddress(m)
	if err != nil {
		return nil, err
	}
	if err := r.transfer(m.Sender, contract.Address, m.Funds); err != nil {
		return nil, err
	}
	response, err := r.invoke(contract, "instantiate", fault.InstantiateFailed, r.info(m), m.Body)
	if err != nil {
		return nil, err
	}
	record := schema.Contract{Creator: m.Sender.Text, Admin: m.Admin.Text, Label: m.Label, Created: r.position()}
	r.Store.Set(schema.AppendListing(schema.AppendByCreatorPrefix(nil, m.Sender.Raw), record.Created, contract.Raw), nil)
	r.assignCode(contract, &record, m, pb.ContractCodeHistoryOperationType_CONTRACT_CODE_HISTORY_OPERATION_TYPE_INIT)
	r.emit("instantiate", contractKey, contract.Text, "code_id", strconv.FormatUint(m.CodeID, 10))
	data, err := r.conclude(contract.Address, "instantiate", &response)
	return pb.Marshal(&pb.MsgInstantiateContractResponse{Address: contract.Text, Data: data}), fault.Wrap(err, "dispatch")
}

// claimAddress finds where an instantiation lands. Coins that were sent there beforehand stay.
func (r *Runner) claimAddress(m *txn.Msg) (instance, error) {
	if err := r.charge(price.Instantiate+price.WriteByte*uint64(len(m.Body)+len(m.Label)), "instantiate"); err != nil {
		return instance{}, err
	}
	code, exists := r.Code(m.CodeID)
	if !exists {
		return instance{}, NoSuchCode(m.CodeID)
	}
	if !allowed(code.Access, m.Sender) {
		return instance{}, fault.Unauthorized.New("can not instantiate")
	}
	var address []byte
	switch {
	case m.Kind == txn.Instantiate:
		address = tx.ContractAddress(m.CodeID, r.next(schema.LastInstanceKey))
	case m.FixMsg:
		address = tx.PredictAddress(code.Checksum[:], m.Sender.Raw, m.Salt, m.Body)
	default:
		address = tx.PredictAddress(code.Checksum[:], m.Sender.Raw, m.Salt, nil)
	}
	if _, exists := r.Contract(address); exists {
		return instance{}, fault.Duplicate.New("contract address already exists, try a different combination of creator, checksum and salt")
	}
	r.ensureAccount(address)
	return instance{txn.Address{Text: tx.EncodeAddress(r.Prefix, address), Raw: address}, code.Checksum}, nil
}

// assignCode stores a contract's record with the code that m names, lists it there, and extends its history.
func (r *Runner) assignCode(contract instance, record *schema.Contract, m *txn.Msg, operation pb.ContractCodeHistoryOperationType) {
	record.Checksum, record.CodeID, record.Updated = contract.checksum, m.CodeID, r.position()
	record.HistoryLength++
	r.setContract(contract.Raw, record)
	r.Store.Set(byCodeKey(contract.Raw, record), nil)
	r.Store.Set(schema.AppendNumber(schema.AppendHistoryPrefix(nil, contract.Raw), record.HistoryLength), pb.Marshal(&pb.ContractCodeHistoryEntry{
		Operation: operation, CodeId: m.CodeID, Msg: m.Body,
		Updated: &pb.AbsoluteTxPosition{BlockHeight: record.Updated.Height, TxIndex: record.Updated.Index},
	}))
}

func byCodeKey(address []byte, record *schema.Contract) []byte {
	return schema.AppendListing(schema.AppendByCodePrefix(nil, record.CodeID), record.Updated, address)
}

// administered returns the record of the contract that m names, if m comes from its admin.
func (r *Runner) administered(m *txn.Msg, action string) (schema.Contract, error) {
	record, exists := r.Contract(m.Target.Raw)
	if !exists {
		return record, fault.InvalidRequest.New("unknown contract")
	}
	if record.Admin != m.Sender.Text {
		return record, fault.Unauthorized.New("can not %s", action)
	}
	return record, nil
}

func (r *Runner) migrate(m *txn.Msg) ([]byte, error) {
	if err := r.charge(price.Migrate+price.WriteByte*uint64(len(m.Body)), "migrate"); err != nil {
		return nil, err
	}
	record, err := r.administered(m, "migrate")
	if err != nil {
		return nil, err
	}
	code, exists := r.Code(m.CodeID)
	if !exists {
		return nil, fault.InvalidRequest.New("unknown code")
	}
	if !allowed(code.Access, m.Sender) {
		return nil, fault.Unauthorized.New("to use new code")
	}
	contract := instance{m.Target, code.Checksum}
	var response abi.Response
	// Codes that declare the same migrate version share a layout of storage, and need no call.
	if old, _ := r.Code(record.CodeID); old.MigrateVersion == nil || code.MigrateVersion == nil || *old.MigrateVersion != *code.MigrateVersion {
		info := abi.AppendMigrateInfo(nil, m.Sender.Text, old.MigrateVersion)
		if response, err = r.invoke(contract, "migrate", fault.MigrateFailed, m.Body, info); err != nil {
			return nil, err
		}
	}
	r.Store.Delete(byCodeKey(contract.Raw, &record))
	r.assignCode(contract, &record, m, pb.ContractCodeHistoryOperationType_CONTRACT_CODE_HISTORY_OPERATION_TYPE_MIGRATE)
	r.emit("migrate", "code_id", strconv.FormatUint(m.CodeID, 10), contractKey, contract.Text)
	data, err := r.conclude(contract.Address, "migrate", &response)
	return pb.Marshal(&pb.MsgMigrateContractResponse{Data: data}), fault.Wrap(err, "dispatch")
}

// updateContract changes or clears a contract's admin, or changes its label.
func (r *Runner) updateContract(m *txn.Msg) error {
	if err := r.charge(price.Update, "update"); err != nil {
		return err
	}
	record, err := r.administered(m, "modify contract")
	if err != nil {
		return err
	}
	if m.Kind == txn.UpdateLabel {
		record.Label = m.Label
		r.emit("update_contract_label", contractKey, m.Target.Text, "new_label", m.Label)
	} else {
		record.Admin = m.Admin.Text
		r.emit("update_contract_admin", contractKey, m.Target.Text, "new_admin_address", m.Admin.Text)
	}
	r.setContract(m.Target.Raw, &record)
	return nil
}
