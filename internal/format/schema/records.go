package schema

import (
	"fmt"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/pb"
)

// Version is the version of the whole layout. The Chain record carries it.
const Version = 1

// maxText bounds any text in a record.
const maxText = 1 << 10

// Chain says which chain a state belongs to.
type Chain struct{ ID, Prefix, Denom string }

// Encode returns the value of ChainKey.
func (c Chain) Encode() []byte {
	return codec.AppendBytes(codec.AppendBytes(codec.AppendBytes(codec.AppendUint(nil, Version), c.ID), c.Prefix), c.Denom)
}

// DecodeChain reads the value of ChainKey.
func DecodeChain(value []byte) (Chain, error) {
	r := codec.NewReader(value)
	if version := r.Uint(); version > Version {
		return Chain{}, fmt.Errorf("the state has layout version %d and this program knows up to %d; upgrade it", version, Version)
	}
	c := Chain{r.Text(maxText), r.Text(maxText), r.Text(maxText)}
	return c, r.Done()
}

// EncodeAmount returns the value of a balance or a supply. Zero is not stored.
func EncodeAmount(amount *uint256.Int) []byte { return amount.Bytes() }

// DecodeAmount reads a balance or a supply. An absent one is zero.
func DecodeAmount(value []byte) (amount uint256.Int) {
	amount.SetBytes(value)
	return amount
}

// Account holds all that a plain transaction changes of its signer, so that it costs one write.
type Account struct {
	Sequence uint64
	Balance  uint256.Int // in the fee denom
	PubKey   []byte      // empty until the account first signs
}

// Encode returns the account's value.
func (a *Account) Encode() []byte {
	balance := a.Balance.Bytes32()
	amount := balance[len(balance)-a.Balance.ByteLen():]
	b := codec.AppendUint(make([]byte, 0, 8+len(amount)+len(a.PubKey)), a.Sequence)
	return codec.AppendBytes(codec.AppendBytes(b, amount), a.PubKey)
}

// DecodeAccount reads an account, which then refers to value.
func DecodeAccount(value []byte) (Account, error) {
	r := codec.NewReader(value)
	a := Account{r.Uint(), DecodeAmount(r.Bytes(32)), r.Bytes(33)}
	return a, r.Done()
}

// Code describes an upload. Its bytes are under AppendWasmKey.
type Code struct {
	Checksum       [32]byte
	Creator        string
	MigrateVersion *uint64 // if the code declares one
	Access         *pb.AccessConfig
}

// Encode returns the code's value.
func (c *Code) Encode() []byte {
	b := codec.AppendBool(codec.AppendBytes(append([]byte(nil), c.Checksum[:]...), c.Creator), c.MigrateVersion != nil)
	if c.MigrateVersion != nil {
		b = codec.AppendUint(b, *c.MigrateVersion)
	}
	return append(b, pb.Marshal(c.Access)...)
}

// DecodeCode reads a code.
func DecodeCode(value []byte) (Code, error) {
	r, c := codec.NewReader(value), Code{Access: new(pb.AccessConfig)}
	r.Fill(c.Checksum[:])
	if c.Creator = r.Text(maxText); r.Bool() {
		c.MigrateVersion = new(r.Uint())
	}
	if err := c.Access.UnmarshalVT(r.Take(r.Len())); err != nil {
		return Code{}, err
	}
	return c, r.Done()
}

// Load says what it takes to have a code in memory, and whether nodes are expected to.
type Load struct {
	Cold   bool // its checksum is not under WarmKey
	Bulky  bool // it weighs much for its size
	Weight uint64
	Gas    uint64
	Called uint64 // the day of its last call, counted from 1 at the start of Unix time; 0 for never
}

// Encode returns the load's value.
func (l Load) Encode() []byte {
	b := codec.AppendBool(codec.AppendBool(nil, l.Cold), l.Bulky)
	return codec.AppendUint(codec.AppendUint(codec.AppendUint(b, l.Weight), l.Gas), l.Called)
}

// DecodeLoad reads a load.
func DecodeLoad(value []byte) (Load, error) {
	r := codec.NewReader(value)
	l := Load{r.Bool(), r.Bool(), r.Uint(), r.Uint(), r.Uint()}
	return l, r.Done()
}

// Position is the place of a transaction in the chain.
type Position struct{ Height, Index uint64 }

// Contract describes an instance.
type Contract struct {
	Checksum              [32]byte // of its code; first, so that a call need not decode the rest
	CodeID                uint64
	Creator, Admin, Label string
	Created               Position
	Updated               Position // when it took its present code
	HistoryLength         uint64
}

// Encode returns the contract's value.
func (c *Contract) Encode() []byte {
	b := codec.AppendUint(append([]byte(nil), c.Checksum[:]...), c.CodeID)
	b = codec.AppendBytes(codec.AppendBytes(codec.AppendBytes(b, c.Creator), c.Admin), c.Label)
	for _, n := range [...]uint64{c.Created.Height, c.Created.Index, c.Updated.Height, c.Updated.Index, c.HistoryLength} {
		b = codec.AppendUint(b, n)
	}
	return b
}

// ContractChecksum reads the Checksum of an encoded contract.
func ContractChecksum(value []byte) (checksum [32]byte) {
	copy(checksum[:], value)
	return checksum
}

// DecodeContract reads a contract.
func DecodeContract(value []byte) (Contract, error) {
	r := codec.NewReader(value)
	c := Contract{
		Checksum: ContractChecksum(r.Take(32)), CodeID: r.Uint(),
		Creator: r.Text(maxText), Admin: r.Text(maxText), Label: r.Text(maxText),
		Created: Position{r.Uint(), r.Uint()}, Updated: Position{r.Uint(), r.Uint()}, HistoryLength: r.Uint(),
	}
	return c, r.Done()
}
