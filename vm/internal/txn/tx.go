// Package txn decides external validity: it decodes transactions and checks everything about them that
// needs no state.
//
// A relay cannot respell a transaction to give it a second hash. The outer TxRaw must be canonical and each
// S low. A direct signature pins the remaining bytes. An amino JSON signature does not, so with one of
// those the remaining bytes must be canonical too. That leaves two exceptions: amino JSON signs neither the
// order of keys in a contract's message, nor which members of a multisig account sign, so a surplus one can be left out.
package txn

import (
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// Limits on a transaction.
const (
	maxSigners   = 7
	maxKeys      = schema.MaxMembers // of all signers together
	maxMemoBytes = 256
	maxUploads   = 4
)

// Tx is a decoded transaction. It refers to Raw, and never changes.
type Tx struct {
	Raw           []byte
	Hash          chain.Hash
	Msgs          []module.Msg
	TimeoutHeight uint64
	TimeoutTime   *pb.Timestamp // or nil
	Gas           uint64
	Work          uint64      // the most that its gas buys
	Fee           uint256.Int // in the fee denom
	Signers       []Signer
	Credentials   []Credential
	Payer         int             // which of them pays the fee
	Granter       *module.Address // pays in the payer's place; or nil
	module.Traits
	Rules rules.Version // under which it was decoded
	Size  int           // of the messages and the memo: what no fee, sequence or signature changes

	body, authInfo []byte
}

// Signer is an account that signs a transaction.
type Signer struct {
	Address  [20]byte
	Sequence uint64
}

// parts is a transaction while it is read.
type parts struct {
	module.Reader
	*Tx
	checker        module.Checker
	unsigned       bool
	matched        int // signers whose address is known
	signatures     [][]byte
	fee            tx.Coins
	payer, granter string
}

func (p *parts) readRaw() {
	for f := p.Open("TxRaw", p.Raw); f.Next(); {
		switch {
		case f.Number == 1:
			p.body = f.Bytes()
		case f.Number == 2:
			p.authInfo = f.Bytes()
		case f.Number != 3:
			f.Unknown()
		case len(p.signatures) == maxSigners:
			p.Fail(tooManySigners())
		default:
			p.signatures = append(p.signatures, f.Item())
		}
	}
}

func tooManySigners() error {
	return fault.TooManySignatures.New("a transaction has at most %d signers", maxSigners)
}

// noTimestamp is how the Cosmos SDK encodes a timeout timestamp that was never set: the year 1.
const noTimestamp = "\x08\x80\x92\xb8\xc3\x98\xfe\xff\xff\xff\x01"

func (p *parts) readBody() {
	for f := p.Open("TxBody", p.body); f.Next(); {
		switch f.Number {
		case 1:
			p.readMsg(f.Item())
		case 2:
			memo := f.Text()
			if p.Size += len(memo); len(memo) > maxMemoBytes {
				p.Fail(fault.MemoTooLarge.New("maximum number of characters is %d but received %d characters", maxMemoBytes, len(memo)))
			}
		case 3:
			p.TimeoutHeight = f.Uint()
		case 4:
			f.Uint()
			f.Refuse("unordered transactions")
		case 5:
			p.readTimeout(&f)
		case 1023, 2047:
			p.Fail(fault.NotSupported.New("this chain does not support extension options"))
		default:
			f.Unknown()
		}
	}
}

func (p *parts) readTimeout(f *wire.Fields) {
	encoded := f.Message()
	if !p.Tx.Rules.Has(rules.TimeoutTimestamps) {
		if p.Loose = true; string(encoded) != noTimestamp {
			f.Refuse("a timeout timestamp; use a timeout height")
		}
		return
	}
	timeout := new(pb.Timestamp)
	if p.Whole(timeout, 2*len(noTimestamp))(encoded); !timeout.Valid() {
		p.Fail(fault.TxParse.New("the timeout timestamp is out of range"))
	} else if timeout.Seconds != 0 && string(encoded) != noTimestamp {
		p.TimeoutTime = timeout
	}
}

func (p *parts) readMsg(packed []byte) {
	m := p.Msg(p.Pair("Any", packed))
	if p.Err != nil {
		return
	}
	p.Fail(p.checker.Check(m))
	p.Msgs, p.Size = append(p.Msgs, m), p.Size+len(packed)
	if p.Traits = p.checker.Traits; len(p.Uploads) > maxUploads {
		p.Fail(fault.InvalidRequest.New("a transaction uploads at most %d codes", maxUploads))
	}
}

func (p *parts) readAuthInfo() {
	for f := p.Open("AuthInfo", p.authInfo); f.Next(); {
		switch f.Number {
		case 1:
			p.readSigner(f.Item())
		case 2:
			p.readFee(f.Message())
		case 3:
			f.Message()
			f.Refuse("a tip")
		default:
			f.Unknown()
		}
	}
}

func (p *parts) readFee(encoded []byte) {
	for f := p.Open("Fee", encoded); f.Next(); {
		switch f.Number {
		case 1:
			if p.fee = append(p.fee, p.Coin(f.Item())); len(p.fee) > 1 {
				p.Fail(fault.InvalidCoins.New("the fee must be a single coin"))
			}
		case 2:
			p.Gas = f.Uint()
		case 3:
			p.payer = p.readParty(&f, "a fee payer; the first signer pays")
		case 4:
			p.granter = p.readParty(&f, "a fee granter")
		default:
			f.Unknown()
		}
	}
}

func (p *parts) readParty(f *wire.Fields, name string) string {
	if p.Tx.Rules.Has(rules.FeeGrants) {
		return f.Text()
	}
	f.Message()
	f.Refuse(name)
	return ""
}
