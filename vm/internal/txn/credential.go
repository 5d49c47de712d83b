package txn

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

const (
	signatureBytes = 64

	modeDirect = uint64(pb.SignMode_SIGN_MODE_DIRECT)
	modeAmino  = uint64(pb.SignMode_SIGN_MODE_LEGACY_AMINO_JSON)
)

// Credential is how the Signer with the same index signs. A multisig account's PubKey is a schema.Multisig.
type Credential struct {
	Address module.Address
	Seal
	multi *multi // nil for a single key
}

// Seal is one key's signature.
type Seal struct {
	PubKey    []byte
	Signature []byte
	mode      uint64
}

// multi says which members of a multisig account sign, and how.
type multi struct {
	hasKey, hasModes bool
	extraBits        uint32
	present          []byte // a bit for each member, the highest first
	seals            []Seal // of those who are present
}

// Seals yields every signature that must hold, with its signer's index.
func (t *Tx) Seals() iter.Seq2[int, *Seal] {
	return func(yield func(int, *Seal) bool) {
		for i := range t.Credentials {
			c := &t.Credentials[i]
			if c.multi == nil && !yield(i, &c.Seal) {
				return
			}
			for j := 0; c.multi != nil && j < len(c.multi.seals); j++ {
				if !yield(i, &c.multi.seals[j]) {
					return
				}
			}
		}
	}
}

// Signatures counts the Seals.
func (t *Tx) Signatures() (count int) {
	for range t.Seals() {
		count++
	}
	return count
}

// keys counts every member of a multisig account, so that gas does not depend on who signs.
func (t *Tx) keys() (count int) {
	for i := range t.Credentials {
		count += max(len(t.Credentials[i].PubKey)/schema.KeyBytes, 1)
	}
	return count
}

func (c *Credential) multisig() *multi {
	if c.multi == nil {
		c.multi = new(multi)
	}
	return c.multi
}

func (p *parts) readSigner(encoded []byte) {
	var (
		signer     Signer
		credential Credential
	)
	for f := p.Open("SignerInfo", encoded); f.Next(); {
		switch f.Number {
		case 1:
			p.readAccountKey(&credential, f.Message())
		case 2:
			credential.mode = p.readMode(f.Message(), &credential)
		case 3:
			signer.Sequence = f.Uint()
		default:
			f.Unknown()
		}
	}
	p.Signers, p.Credentials = append(p.Signers, signer), append(p.Credentials, credential)
	if len(p.Signers) > maxSigners {
		p.Fail(tooManySigners())
	}
}

func (p *parts) readAccountKey(c *Credential, packed []byte) {
	typeURL, value := p.Pair("Any", packed)
	if string(typeURL) != pb.TypeMultisig || !p.Tx.Rules.Has(rules.Multisig) {
		c.PubKey = p.readKey(len(packed) > 0, typeURL, value)
		return
	}
	var threshold uint64
	key := schema.Multisig{0}
	p.Fill(p.Open("LegacyAminoPubKey", value), module.Fields{1: &threshold, module.Each(func(packed []byte) {
		typeURL, value := p.Pair("Any", packed)
		member := p.readKey(true, typeURL, value)
		if key = append(key, member...); len(member) != schema.KeyBytes {
			p.Fail(fault.InvalidPubKey.New("each member of a multisig account must have a compressed secp256k1 key"))
		} else if key.Size() > maxKeys {
			p.Fail(tooManyKeys())
		}
	})})
	if threshold == 0 || threshold > uint64(key.Size()) {
		p.Fail(fault.InvalidPubKey.New("a multisig account with %d members cannot have a threshold of %d", key.Size(), threshold))
	}
	key[0], c.PubKey, c.multisig().hasKey = byte(threshold), key, true
}

func tooManyKeys() error {
	return fault.TooManySignatures.New("a transaction's signers have at most %d keys together", maxKeys)
}

func (p *parts) readKey(present bool, typeURL, value []byte) (key []byte) {
	if present && string(typeURL) != pb.TypePubKey {
		p.Fail(fault.InvalidPubKey.New("this chain does not support keys of type %+.100q here; use secp256k1", typeURL))
	}
	for f := p.Open("PubKey", value); f.Next(); {
		if key = f.Bytes(); f.Number != 1 {
			f.Unknown()
		}
	}
	return key
}

// readMode takes no account for a member of a multisig account, which cannot be one itself.
func (p *parts) readMode(encoded []byte, account *Credential) (mode uint64) {
	var single []byte
	for f := p.Open("ModeInfo", encoded); f.Next(); {
		switch {
		case f.Number == 1:
			single = f.Message()
		case f.Number != 2:
			f.Unknown()
		case !p.Tx.Rules.Has(rules.Multisig):
			p.Fail(fault.NotSupported.New("this chain does not support multisig accounts"))
		case account == nil:
			p.Fail(fault.NotSupported.New("this chain does not support a multisig account within another"))
		default:
			p.readMembers(f.Message(), account.multisig())
		}
	}
	if single != nil && account != nil && account.multi != nil && account.multi.hasModes {
		p.Fail(fault.TxParse.New("ModeInfo is both single and multi"))
	}
	for f := p.Open("ModeInfo.Single", single); f.Next(); {
		if mode = f.Uint(); f.Number != 1 {
			f.Unknown()
		}
	}
	return mode
}

func (p *parts) readMembers(encoded []byte, m *multi) {
	m.hasModes = true
	p.Fill(p.Open("ModeInfo.Multi", encoded), module.Fields{
		1: module.Nested(func(encoded []byte) {
			p.Fill(p.Open("CompactBitArray", encoded), module.Fields{1: &m.extraBits, &m.present})
		}),
		2: module.Each(func(encoded []byte) {
			if m.seals = append(m.seals, Seal{mode: p.readMode(encoded, nil)}); len(m.seals) > maxKeys {
				p.Fail(tooManyKeys())
			}
		}),
	})
}

func (p *parts) checkCredentials() error {
	if len(p.signatures) == 0 {
		return fault.NoSignatures.New("the transaction is not signed")
	}
	if len(p.signatures) != len(p.Signers) {
		return fault.Unauthorized.New("wrong number of signatures; expected %d, got %d", len(p.Signers), len(p.signatures))
	}
	joint := false
	for i := range p.Credentials {
		c := &p.Credentials[i]
		c.Signature, joint = p.signatures[i], joint || c.multi != nil
		if err := p.checkCredential(i, c); err != nil {
			return err
		}
	}
	if !joint {
		return nil
	} else if p.keys() > maxKeys {
		return tooManyKeys()
	}
	return p.checkKeysApart()
}

// checkKeysApart lets a key belong to one signer alone. With every account number 0, nothing else says for which
// account a signature is, so one that was meant for a multisig account would also serve its member's own.
func (p *parts) checkKeysApart() error {
	owners := map[string]int{}
	for i := range p.Credentials {
		keys := p.Credentials[i].PubKey
		for key := range slices.Chunk(keys[len(keys)%schema.KeyBytes:], schema.KeyBytes) {
			if owner, taken := owners[string(key)]; taken && owner != i {
				return fault.Unauthorized.New("signers %d and %d share a key; send their messages in two transactions", owner, i)
			}
			owners[string(key)] = i
		}
	}
	return nil
}

func (p *parts) checkCredential(i int, c *Credential) error {
	var address [20]byte
	switch {
	case c.multi != nil && c.multi.hasKey != c.multi.hasModes:
		return fault.Unauthorized.New("signature verification failed; signer %d must have both a multisig key and its members' modes, or neither", i)
	case c.multi != nil:
		address = schema.Multisig(c.PubKey).Address()
	case len(c.PubKey) != schema.KeyBytes:
		return fault.InvalidPubKey.New("signer %d must give a compressed secp256k1 public key", i)
	default:
		address = tx.AccountAddress(c.PubKey)
	}
	switch {
	case address != p.Signers[i].Address:
		return fault.InvalidPubKey.New("pubKey does not match signer address %s with signer index: %d", c.Address.Text, i)
	case c.multi == nil:
		return p.checkSeal(i, &c.Seal)
	}
	err := c.multi.match(c.PubKey, c.Signature)
	for j := 0; err == nil && j < len(c.multi.seals); j++ {
		err = p.checkSeal(i, &c.multi.seals[j])
	}
	return err
}

func (p *parts) checkSeal(signer int, s *Seal) error {
	switch {
	case s.mode != modeDirect && s.mode != modeAmino:
		return fault.NotSupported.New("this chain does not support sign mode %s; use direct or amino JSON", pb.SignMode(min(s.mode, 1<<30)))
	case s.mode == modeAmino && p.Loose:
		return fault.TxParse.New("a transaction signed as amino JSON must be encoded canonically")
	case len(s.Signature) != signatureBytes:
		return fault.Unauthorized.New("signature verification failed; signature %d has %d bytes, not %d", signer, len(s.Signature), signatureBytes)
	}
	return nil
}

// match gives each member who is present its key and its signature, and demands that they reach the threshold.
func (m *multi) match(key schema.Multisig, encoded []byte) error {
	var signed pb.MultiSignature
	count, size := 0, key.Size()
	for _, b := range m.present {
		count += bits.OnesCount8(b)
	}
	switch {
	case len(m.present) != (size+7)/8 || m.extraBits != uint32(size%8) || (size%8 > 0 && m.present[size/8]<<(size%8) != 0):
		return fault.Unauthorized.New("signature verification failed; the bit array must have a bit for each of the %d members", size)
	case len(encoded) > maxKeys*(2+signatureBytes) || !pb.ReadCanonical(encoded, &signed) || len(signed.Signatures) != count || len(m.seals) != count:
		return fault.Unauthorized.New("signature verification failed; each of the %d members who sign needs one mode and one signature", count)
	case count < key.Threshold():
		return fault.Unauthorized.New("signature verification failed; %d members have signed, and %d must", count, key.Threshold())
	}
	member, next := 0, 0
	for pubKey := range key.Members() {
		if m.present[member/8]<<(member%8) >= 0x80 {
			m.seals[next].PubKey, m.seals[next].Signature = pubKey, signed.Signatures[next]
			next++
		}
		member++
	}
	return nil
}
