package tx

import (
	"bytes"
	"compress/gzip"
	"slices"
	"strings"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/pb"
)

// Msg is one action of a transaction: one of the message types of this package. In each, addresses are
// bech32, the Sender must sign, and a Msg field holds the JSON that the contract receives.
type Msg interface {
	// pack encodes the message, passing any contract JSON through spell.
	pack(spell func([]byte) []byte) *pb.Any
}

// Send moves coins.
type Send struct {
	Sender, To string
	Amount     Coins
}

// MultiSend gives each of several recipients the same Amount. It needs rules version 2.
type MultiSend struct {
	Sender string
	To     []string
	Amount Coins
}

// Access says who may instantiate a code. The zero value lets nobody.
type Access struct {
	Everybody bool
	Addresses []string // if not Everybody
}

// StoreCode uploads a contract's code.
type StoreCode struct {
	Sender string
	Wasm   []byte  // plain or gzipped
	Access *Access // nil takes the chain's default
}

// Compress gzips a Wasm module for StoreCode, which makes the upload cheaper. Anything else, such as a
// module that is gzipped already, comes back as it is.
func Compress(wasm []byte) []byte {
	if !bytes.HasPrefix(wasm, []byte("\x00asm")) {
		return wasm
	}
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(wasm) // a Buffer never fails
	_ = writer.Close()
	return packed.Bytes()
}

// Instantiate creates a contract from a stored code.
type Instantiate struct {
	Sender string
	Admin  string // who may migrate it; empty for nobody
	CodeID uint64
	Label  string
	Msg    []byte
	Funds  Coins
}

// Instantiate2 creates a contract at the address that PredictAddress gives.
type Instantiate2 struct {
	Instantiate
	Salt   []byte // 1 to 64 bytes
	FixMsg bool   // the address depends on Msg too
}

// Execute calls a contract.
type Execute struct {
	Sender, Contract string
	Msg              []byte
	Funds            Coins
}

// Migrate moves a contract to another code. The Sender is its admin.
type Migrate struct {
	Sender, Contract string
	CodeID           uint64
	Msg              []byte
}

// UpdateAdmin hands a contract to a new admin.
type UpdateAdmin struct{ Sender, Contract, NewAdmin string }

// ClearAdmin leaves a contract without an admin, for good.
type ClearAdmin struct{ Sender, Contract string }

// UpdateLabel renames a contract. The Sender is its admin.
type UpdateLabel struct{ Sender, Contract, Label string }

// UpdateAccess changes who may instantiate a code. The Sender is its creator.
type UpdateAccess struct {
	Sender string
	CodeID uint64
	Access Access
}

// Raw is a message that is already encoded in protobuf, for a type that this package does not have.
type Raw struct {
	TypeURL string
	Value   []byte
}

func (m Send) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgSend{FromAddress: m.Sender, ToAddress: m.To, Amount: m.Amount.wire()})
}

func (m StoreCode) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgStoreCode{Sender: m.Sender, WasmByteCode: m.Wasm, InstantiatePermission: m.Access.wire()})
}

func (m Instantiate) pack(spell func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgInstantiateContract{
		Sender: m.Sender, Admin: m.Admin, CodeId: m.CodeID, Label: m.Label, Msg: spell(m.Msg), Funds: m.Funds.wire(),
	})
}

func (m Instantiate2) pack(spell func([]byte) []byte) *pb.Any {
	if !m.FixMsg { // otherwise another spelling would be another address
		m.Msg = spell(m.Msg)
	}
	return pb.PackMsg(&pb.MsgInstantiateContract2{
		Sender: m.Sender, Admin: m.Admin, CodeId: m.CodeID, Label: m.Label, Msg: m.Msg, Funds: m.Funds.wire(),
		Salt: m.Salt, FixMsg: m.FixMsg,
	})
}

func (m Execute) pack(spell func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgExecuteContract{Sender: m.Sender, Contract: m.Contract, Msg: spell(m.Msg), Funds: m.Funds.wire()})
}

func (m Migrate) pack(spell func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgMigrateContract{Sender: m.Sender, Contract: m.Contract, CodeId: m.CodeID, Msg: spell(m.Msg)})
}

func (m UpdateAdmin) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgUpdateAdmin{Sender: m.Sender, Contract: m.Contract, NewAdmin: m.NewAdmin})
}

func (m ClearAdmin) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgClearAdmin{Sender: m.Sender, Contract: m.Contract})
}

func (m UpdateLabel) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgUpdateContractLabel{Sender: m.Sender, Contract: m.Contract, NewLabel: m.Label})
}

func (m UpdateAccess) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgUpdateInstantiateConfig{
		Sender: m.Sender, CodeId: m.CodeID, NewInstantiatePermission: m.Access.wire(),
	})
}

func (m Raw) pack(func([]byte) []byte) *pb.Any { return &pb.Any{TypeUrl: m.TypeURL, Value: m.Value} }

func (a *Access) wire() *pb.AccessConfig {
	switch {
	case a == nil:
		return nil
	case a.Everybody:
		return &pb.AccessConfig{Permission: pb.AccessType_ACCESS_TYPE_EVERYBODY}
	case len(a.Addresses) > 0:
		return &pb.AccessConfig{Permission: pb.AccessType_ACCESS_TYPE_ANY_OF_ADDRESSES, Addresses: a.Addresses}
	}
	return &pb.AccessConfig{Permission: pb.AccessType_ACCESS_TYPE_NOBODY}
}

// wire sorts the coins and leaves out zero amounts, as a chain demands.
func (m MultiSend) pack(func([]byte) []byte) *pb.Any {
	total := slices.Clone(m.Amount)
	for i := range total {
		total[i].Amount.Mul(&total[i].Amount, uint256.NewInt(uint64(len(m.To)))) // the chain refuses a sum that has overflowed
	}
	send := &pb.MsgMultiSend{Inputs: []*pb.Input{{Address: m.Sender, Coins: total.wire()}}}
	for _, to := range m.To {
		send.Outputs = append(send.Outputs, &pb.Output{Address: to, Coins: m.Amount.wire()})
	}
	return pb.PackMsg(send)
}

func (cs Coins) wire() []*pb.Coin {
	var coins []*pb.Coin
	for _, c := range cs {
		if !c.Amount.IsZero() {
			coins = append(coins, &pb.Coin{Denom: c.Denom, Amount: c.Amount.Dec()})
		}
	}
	slices.SortFunc(coins, func(a, b *pb.Coin) int { return strings.Compare(a.Denom, b.Denom) })
	return coins
}
