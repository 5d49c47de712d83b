// Package txn decides external validity: it decodes transactions and checks everything about them that
// needs no state.
//
// A relay cannot respell a transaction to give it a second hash. The outer TxRaw must be canonical and each
// S low. A direct signature pins the remaining bytes. An amino JSON signature does not, so with one of
// those the remaining bytes must be canonical too. That leaves one exception: amino JSON does not sign the
// order of keys in a contract's message.
package txn

import (
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

// Limits on a transaction.
const (
	maxSigners   = 7
	maxMemoBytes = 256
	maxUploads   = 4
)

// Tx is a decoded transaction. It refers to Raw, and never changes.
type Tx struct {
	Raw           []byte
	Hash          chain.Hash
	Msgs          []Msg
	TimeoutHeight uint64
	Gas           uint64
	Fee           uint256.Int // in the fee denom
	Signers       []Signer    // the first pays the fee
	Credentials   []Credential
	Uploads       int
	Size          int // of the messages and the memo: what no fee, sequence or signature changes

	body, authInfo []byte
}

// Signer is an account that signs a transaction.
type Signer struct {
	Address  [20]byte
	Sequence uint64
}

// Credential is how the Signer with the same index signs.
type Credential struct {
	Address   Address
	PubKey    []byte
	Signature []byte
	mode      uint64
}

// parts is a transaction while it is read.
type parts struct {
	decoder
	*Tx
	prefix     string
	unsigned   bool
	signatures [][]byte
	fee        tx.Coins
}

func (p *parts) readRaw() {
	for f := p.open("TxRaw", p.Raw); f.next(); {
		switch {
		case f.number == 1:
			p.body = f.bytes()
		case f.number == 2:
			p.authInfo = f.bytes()
		case f.number != 3:
			f.unknown()
		case len(p.signatures) == maxSigners:
			p.fail(tooManySigners())
		default:
			p.signatures = append(p.signatures, f.item())
		}
	}
}

func tooManySigners() error {
	return fault.TooManySignatures.New("a transaction has at most %d signers", maxSigners)
}

// noTimestamp is how the Cosmos SDK encodes a timeout timestamp that was never set: the year 1.
const noTimestamp = "\x08\x80\x92\xb8\xc3\x98\xfe\xff\xff\xff\x01"

func (p *parts) readBody() {
	for f := p.open("TxBody", p.body); f.next(); {
		switch f.number {
		case 1:
			p.readMsg(f.item())
		case 2:
			memo := f.text()
			if p.Size += len(memo); len(memo) > maxMemoBytes {
				p.fail(fault.MemoTooLarge.New("maximum number of characters is %d but received %d characters", maxMemoBytes, len(memo)))
			}
		case 3:
			p.TimeoutHeight = f.uint()
		case 4:
			f.uint()
			f.refuse("unordered transactions")
		case 5:
			if p.loose = true; string(f.message()) != noTimestamp {
				f.refuse("a timeout timestamp; use a timeout height")
			}
		case 1023, 2047:
			p.fail(fault.NotSupported.New("this chain does not support extension options"))
		default:
			f.unknown()
		}
	}
}

func (p *parts) readMsg(packed []byte) {
	m := p.msg(p.pair("Any", packed))
	if p.err != nil {
		return
	}
	p.fail(m.Check(p.prefix))
	p.Msgs, p.Size = append(p.Msgs, m), p.Size+len(packed)
	if m.Kind == StoreCode {
		if p.Uploads++; p.Uploads > maxUploads {
			p.fail(fault.InvalidRequest.New("a transaction uploads at most %d codes", maxUploads))
		}
	}
}

func (p *parts) readAuthInfo() {
	for f := p.open("AuthInfo", p.authInfo); f.next(); {
		switch f.number {
		case 1:
			p.readSigner(f.item())
		case 2:
			p.readFee(f.message())
		case 3:
			f.message()
			f.refuse("a tip")
		default:
			f.unknown()
		}
	}
}

func (p *parts) readFee(encoded []byte) {
	for f := p.open("Fee", encoded); f.next(); {
		switch f.number {
		case 1:
			if p.fee = append(p.fee, p.coin(f.item())); len(p.fee) > 1 {
				p.fail(fault.InvalidCoins.New("the fee must be a single coin"))
			}
		case 2:
			p.Gas = f.uint()
		case 3:
			f.message()
			f.refuse("a fee payer; the first signer pays")
		case 4:
			f.message()
			f.refuse("a fee granter")
		default:
			f.unknown()
		}
	}
}

func (p *parts) readSigner(encoded []byte) {
	var (
		signer     Signer
		credential Credential
	)
	for f := p.open("SignerInfo", encoded); f.next(); {
		switch f.number {
		case 1:
			credential.PubKey = p.readPubKey(f.message())
		case 2:
			credential.mode = p.readMode(f.message())
		case 3:
			signer.Sequence = f.uint()
		default:
			f.unknown()
		}
	}
	p.Signers, p.Credentials = append(p.Signers, signer), append(p.Credentials, credential)
	if len(p.Signers) > maxSigners {
		p.fail(tooManySigners())
	}
}

func (p *parts) readPubKey(packed []byte) (key []byte) {
	typeURL, value := p.pair("Any", packed)
	if len(packed) > 0 && string(typeURL) != pb.TypePubKey {
		p.fail(fault.InvalidPubKey.New("this chain does not support keys of type %+.100q; use secp256k1", typeURL))
	}
	for f := p.open("PubKey", value); f.next(); {
		if key = f.bytes(); f.number != 1 {
			f.unknown()
		}
	}
	return key
}

func (p *parts) readMode(encoded []byte) (mode uint64) {
	var single []byte
	for f := p.open("ModeInfo", encoded); f.next(); {
		switch f.number {
		case 1:
			single = f.message()
		case 2:
			p.fail(fault.NotSupported.New("this chain does not support multisig accounts"))
		default:
			f.unknown()
		}
	}
	for f := p.open("ModeInfo.Single", single); f.next(); {
		if mode = f.uint(); f.number != 1 {
			f.unknown()
		}
	}
	return mode
}
