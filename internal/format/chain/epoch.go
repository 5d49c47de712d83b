package chain

import (
	"crypto/ed25519"
	"math"
	"slices"

	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
)

// MaxValidatorID bounds how many validators a chain can have over its whole life.
const MaxValidatorID = 1<<16 - 1

const (
	maxValidators, maxField = 1024, 512
	// extended stands where the count of validators would, in an epoch that has terms beyond those of the
	// first rules. A program that knows no others refuses it, as a count that is too high.
	extended          = maxValidators + 1
	maxExtensionBytes = 1 << 20
	// An epoch whose only new term is its rules version has that in the place of the halt height, under this mark.
	// So the first release, which would otherwise run on under the old rules, ends the old epoch like everyone else.
	rulesMark, rulesMask = 0xd1770000 << 32, 1<<32 - 1
)

// MaxInitialHeight leaves room below 2^53, up to which JavaScript can count.
const MaxInitialHeight = 1 << 52

// MaxHaltHeight is below every rulesMark.
const MaxHaltHeight = 1<<63 - 1

// Validator is a member of an epoch's set.
type Validator struct {
	ID       int               `json:"-"` // stays the same across epochs, and is never reused
	Name     string            `json:"name"`
	Address  string            `json:"address"`          // host:port for peers
	Identity ed25519.PublicKey `json:"identity"`         // signs batches and TLS handshakes
	ShareKey []byte            `json:"share_key"`        // verifies its shares of threshold signatures
	Payout   string            `json:"payout,omitempty"` // the address that gets its share of the fees, if any
}

// Epoch is a run of heights under one validator set and one set of rules.
type Epoch struct {
	Number     uint64
	Validators []Validator // in the order of their shares
	Params     Params
	HaltHeight uint64 // after which every node stops for an upgrade, or 0

	Rules     rules.Version `json:",omitempty"`
	Authority string        `json:",omitempty"` // the address that may administer the chain, if any
	// Capabilities are those that a code may require beyond the built-in ones.
	Capabilities []string `json:",omitempty"`
	// Unread holds the terms that rules newer than this program have added, so that the encoding survives.
	Unread []byte `json:",omitempty"`
}

// IndexOf returns the place in the set of the validator with this identity, or -1.
func (e *Epoch) IndexOf(identity ed25519.PublicKey) int {
	return slices.IndexFunc(e.Validators, func(v Validator) bool { return v.Identity.Equal(identity) })
}

// IndexOfID returns the place in the set of the validator with this ID, or -1.
func (e *Epoch) IndexOfID(id int) int {
	return slices.IndexFunc(e.Validators, func(v Validator) bool { return v.ID == id })
}

// Append appends the epoch's encoding to b.
func (e *Epoch) Append(b []byte) []byte {
	if b = codec.AppendUint(b, e.Number); e.isExtended() {
		b = codec.AppendBytes(codec.AppendInt(b, extended), e.extension())
	}
	b = codec.AppendInt(b, len(e.Validators))
	for _, v := range e.Validators {
		b = codec.AppendBytes(codec.AppendBytes(codec.AppendInt(b, v.ID), v.Name), v.Address)
		b = codec.AppendBytes(codec.AppendBytes(b, v.Identity), v.ShareKey)
	}
	p := &e.Params
	b = codec.AppendBytes(b, p.MinGasPrice)
	b = codec.AppendInt(codec.AppendInt(codec.AppendInt(b, p.MaxTxBytes), p.MaxBatchBytes), p.MaxBlockBytes)
	b = codec.AppendUint(codec.AppendUint(b, p.MaxTxGas), p.MaxBlockGas)
	if e.Rules > rules.First && !e.isExtended() {
		return codec.AppendUint(b, rulesMark|uint64(e.Rules))
	}
	return codec.AppendUint(b, e.HaltHeight)
}

// ReadEpoch reads what Append wrote. It bounds sizes and judges nothing.
func ReadEpoch(r *codec.Reader) Epoch {
	e := Epoch{Number: r.Uint()}
	var extension *codec.Reader
	if ahead := *r; ahead.Uint() == extended {
		r.Uint()
		extension = codec.NewReader(r.Bytes(maxExtensionBytes))
	}
	e.Validators = make([]Validator, r.Count(maxValidators, 5))
	for i := range e.Validators {
		e.Validators[i] = Validator{
			ID: r.Int(MaxValidatorID), Name: r.Text(maxField), Address: r.Text(maxField),
			Identity: slices.Clone(r.Bytes(maxField)), ShareKey: slices.Clone(r.Bytes(maxField)),
		}
	}
	e.Params = Params{
		MinGasPrice: r.Text(maxField), MaxTxBytes: r.Int(math.MaxInt32), MaxBatchBytes: r.Int(math.MaxInt32),
		MaxBlockBytes: r.Int(math.MaxInt32), MaxTxGas: r.Uint(), MaxBlockGas: r.Uint(),
	}
	e.HaltHeight = r.Uint()
	if extension != nil && !e.readExtension(extension) {
		r.Fail("the terms of epoch %d", e.Number)
	}
	if marked := rules.Version(e.HaltHeight ^ rulesMark); extension == nil && marked > rules.First && marked <= rulesMask {
		e.Rules, e.HaltHeight = marked, 0
	}
	return e
}

func (e *Epoch) isExtended() bool {
	return (e.Rules > rules.First && e.HaltHeight != 0) || e.Rules > rulesMask || e.Authority != "" || len(e.Unread) > 0 ||
		len(e.Capabilities) > 0 || slices.ContainsFunc(e.Validators, func(v Validator) bool { return v.Payout != "" })
}

// extension grows only at its end, so that any program can read which rules an epoch has.
func (e *Epoch) extension() []byte {
	b := codec.AppendBytes(codec.AppendUint(nil, uint64(e.Rules.OrFirst())), e.Authority)
	for _, v := range e.Validators {
		b = codec.AppendBytes(b, v.Payout)
	}
	b = codec.AppendInt(b, len(e.Capabilities))
	for _, name := range e.Capabilities {
		b = codec.AppendBytes(b, name)
	}
	return append(b, e.Unread...)
}

func (e *Epoch) readExtension(r *codec.Reader) (ok bool) {
	e.Rules, e.Authority = rules.Version(r.Uint()), r.Text(maxField)
	for i := range e.Validators {
		e.Validators[i].Payout = r.Text(maxField)
	}
	for range r.Count(maxField, 1) {
		e.Capabilities = append(e.Capabilities, r.Text(maxField))
	}
	if e.Rules.Check() != nil && r.Len() > 0 {
		e.Unread = slices.Clone(r.Take(r.Len()))
	}
	return r.Done() == nil && e.Rules != 0 && e.isExtended()
}
