package wasm

import (
	"cmp"
	"strconv"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

type msgMigrate struct {
	adminAction
	codeID uint64
	msg    []byte
}

func migrateOfJSON(from module.From, q *abi.Request, _ tx.Coins) module.Body {
	return &msgMigrate{actionOf(from, q), q.CodeID, q.Data}
}

func (m *msgMigrate) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.contract, &m.codeID, &m.msg})
}

func (m *msgMigrate) Check(c *module.Checker) error {
	c.Calls = true
	return cmp.Or(m.adminAction.Check(c), checkCodeID(m.codeID), checkJSON(m.msg))
}

func (k *Keeper) migrate(m *msgMigrate) ([]byte, error) {
	if err := k.Charge(price.Migrate+price.WriteByte*uint64(len(m.msg)), "migrate"); err != nil {
		return nil, err
	}
	record, err := k.administered(&m.adminAction, "migrate")
	if err != nil {
		return nil, err
	}
	code, exists := k.codeOf(m.codeID)
	if !exists {
		return nil, fault.InvalidRequest.New("unknown code")
	}
	if !allowed(code.Access, m.Sender) {
		return nil, fault.Unauthorized.New("to use new code")
	}
	contract := instance{m.contract, code.Checksum}
	var response abi.Response
	// Codes that declare the same migrate version share a layout of storage, and need no call.
	if old, _ := k.codeOf(record.CodeID); old.MigrateVersion == nil || code.MigrateVersion == nil || *old.MigrateVersion != *code.MigrateVersion {
		info := abi.AppendMigrateInfo(nil, m.Sender.Text, old.MigrateVersion)
		if response, err = k.invoke(contract, "migrate", fault.MigrateFailed, m.msg, info); err != nil {
			return nil, err
		}
	}
	k.Store.Delete(byCodeKey(contract.Raw, &record))
	k.assignCode(contract, &record, m.codeID, m.msg, pb.ContractCodeHistoryOperationType_CONTRACT_CODE_HISTORY_OPERATION_TYPE_MIGRATE)
	k.Emit("migrate", "code_id", strconv.FormatUint(m.codeID, 10), contractKey, contract.Text)
	data, err := k.conclude(contract.Address, "migrate", &response)
	return pb.Marshal(&pb.MsgMigrateContractResponse{Data: data}), fault.Wrap(err, "dispatch")
}
