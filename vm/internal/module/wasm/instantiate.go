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

type msgInstantiate struct {
	module.From
	admin  module.Address // or none
	codeID uint64
	label  string
	msg    []byte
	funds  tx.Coins
}

type msgInstantiate2 struct {
	msgInstantiate
	salt   []byte
	fixMsg bool
}

func instantiationOf(from module.From, q *abi.Request, coins tx.Coins) msgInstantiate {
	return msgInstantiate{from, module.Address{Text: q.Admin}, q.CodeID, q.Label, q.Data, coins}
}

func instantiateOfJSON(from module.From, q *abi.Request, coins tx.Coins) module.Body {
	return new(instantiationOf(from, q, coins))
}

func instantiate2OfJSON(from module.From, q *abi.Request, coins tx.Coins) module.Body {
	return &msgInstantiate2{msgInstantiate: instantiationOf(from, q, coins), salt: q.Salt}
}

func (m *msgInstantiate) fields() module.Fields {
	return module.Fields{1: &m.Sender, &m.admin, &m.codeID, &m.label, &m.msg, &m.funds}
}

func (m *msgInstantiate) Read(r *module.Reader, f wire.Fields) { r.Fill(f, m.fields()) }

func (m *msgInstantiate2) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, append(m.fields(), &m.salt, &m.fixMsg))
}

func (m *msgInstantiate) Check(c *module.Checker) error {
	c.InOrder = true // they all count up one number
	return m.check(c)
}

func (m *msgInstantiate) check(c *module.Checker) error {
	c.Calls = true
	err := resolve(c, &m.Sender, "sender")
	if err == nil && m.admin.Text != "" {
		err = resolve(c, &m.admin, "admin")
	}
	return cmp.Or(err, checkCodeID(m.codeID), checkLabel(m.label), checkJSON(m.msg), checkFunds(m.funds))
}

func (m *msgInstantiate2) Check(c *module.Checker) error {
	return cmp.Or(m.check(c), checkLength("salt", len(m.salt), maxSaltBytes))
}

func (k *Keeper) instantiate(m *msgInstantiate) ([]byte, error) {
	return k.create(m, func([]byte) []byte { return tx.ContractAddress(m.codeID, k.Next(lastInstanceKey)) })
}

func (k *Keeper) instantiate2(m *msgInstantiate2) ([]byte, error) {
	var fixed []byte
	if m.fixMsg {
		fixed = m.msg
	}
	return k.create(&m.msgInstantiate, func(checksum []byte) []byte { return tx.PredictAddress(checksum, m.Sender.Raw, m.salt, fixed) })
}

func (k *Keeper) create(m *msgInstantiate, addressFor func(checksum []byte) []byte) ([]byte, error) {
	contract, err := k.claimAddress(m, addressFor)
	if err != nil {
		return nil, err
	}
	if err := k.bank.Transfer(m.Sender, contract.Address, m.funds); err != nil {
		return nil, err
	}
	response, err := k.invoke(contract, "instantiate", fault.InstantiateFailed, k.info(m.Sender, m.funds), m.msg)
	if err != nil {
		return nil, err
	}
	record := contractRecord{Creator: m.Sender.Text, Admin: m.admin.Text, Label: m.label, Created: k.position()}
	k.Store.Set(appendListing(appendByCreatorPrefix(nil, m.Sender.Raw), record.Created, contract.Raw), nil)
	k.assignCode(contract, &record, m.codeID, m.msg, pb.ContractCodeHistoryOperationType_CONTRACT_CODE_HISTORY_OPERATION_TYPE_INIT)
	k.Emit("instantiate", contractKey, contract.Text, "code_id", strconv.FormatUint(m.codeID, 10))
	data, err := k.conclude(contract.Address, "instantiate", &response)
	return pb.Marshal(&pb.MsgInstantiateContractResponse{Address: contract.Text, Data: data}), fault.Wrap(err, "dispatch")
}

// claimAddress finds where an instantiation lands. Coins that were sent there beforehand stay.
func (k *Keeper) claimAddress(m *msgInstantiate, addressFor func(checksum []byte) []byte) (instance, error) {
	if err := k.Charge(price.Instantiate+price.WriteByte*uint64(len(m.msg)+len(m.label)), "instantiate"); err != nil {
		return instance{}, err
	}
	code, exists := k.codeOf(m.codeID)
	if !exists {
		return instance{}, noSuchCode(m.codeID)
	}
	if !allowed(code.Access, m.Sender) {
		return instance{}, fault.Unauthorized.New("can not instantiate")
	}
	address := addressFor(code.Checksum[:])
	if _, exists := k.contractAt(address); exists {
		return instance{}, fault.Duplicate.New("contract address already exists, try a different combination of creator, checksum and salt")
	}
	k.accounts.EnsureAccount(address)
	return instance{module.Address{Text: tx.EncodeAddress(k.Prefix, address), Raw: address}, code.Checksum}, nil
}
