package schema

import (
	"fmt"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/codec"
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
	PubKey   []byte      // a secp256k1 key or a Multisig; empty until the account first signs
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
	a := Account{r.Uint(), DecodeAmount(r.Bytes(32)), r.Bytes(1 + MaxMembers*KeyBytes)}
	return a, r.Done()
}
