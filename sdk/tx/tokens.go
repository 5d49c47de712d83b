package tx

import "github.com/dittochain/ditto/internal/format/pb"

// The messages in this file are the token factory's. They need rules version 2.

// FactoryDenom returns the denomination that CreateDenom makes.
func FactoryDenom(creator, subdenom string) string { return "factory/" + creator + "/" + subdenom }

// CreateDenom makes a denomination, with its sender as the admin. Only the admin may send the next five messages.
type CreateDenom struct{ Sender, Subdenom string }

// Mint makes coins.
type Mint struct {
	Sender string
	To     string // empty for the sender
	Amount Coin
}

// Burn destroys coins that the admin holds.
type Burn struct {
	Sender string
	Amount Coin
}

// ChangeDenomAdmin hands a denomination over. An empty NewAdmin leaves it without one for ever.
type ChangeDenomAdmin struct{ Sender, Denom, NewAdmin string }

// DescribeDenom replaces the metadata of the denomination Metadata.Base.
type DescribeDenom SetDenomMetadata

// SetBeforeSendHook has a contract asked before any of a denomination's coins move. An empty Contract ends that.
type SetBeforeSendHook struct{ Sender, Denom, Contract string }

// UpdateFactoryParams is the authority's message that says what CreateDenom costs.
type UpdateFactoryParams struct {
	Sender string
	Fee    Coins // in the fee denomination
	Gas    uint64
}

func (c Coin) packed() *pb.Coin { return &pb.Coin{Denom: c.Denom, Amount: c.Amount.Dec()} }

func (m CreateDenom) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgCreateDenom{Sender: m.Sender, Subdenom: m.Subdenom})
}

func (m Mint) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgMint{Sender: m.Sender, Amount: m.Amount.packed(), MintToAddress: m.To})
}

func (m Burn) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgBurn{Sender: m.Sender, Amount: m.Amount.packed()})
}

func (m ChangeDenomAdmin) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgChangeAdmin{Sender: m.Sender, Denom: m.Denom, NewAdmin: m.NewAdmin})
}

func (m DescribeDenom) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgSetFactoryMetadata{Sender: m.Sender, Metadata: m.Metadata.wire()})
}

func (m SetBeforeSendHook) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgSetBeforeSendHook{Sender: m.Sender, Denom: m.Denom, CosmwasmAddress: m.Contract})
}

func (m UpdateFactoryParams) pack(func([]byte) []byte) *pb.Any {
	params := &pb.FactoryParams{DenomCreationFee: m.Fee.wire(), DenomCreationGasConsume: m.Gas}
	return pb.PackMsg(&pb.MsgUpdateFactoryParams{Authority: m.Sender, Params: params})
}
