package txn

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

// Kind is the type of a message.
type Kind uint8

// The messages that a transaction or a contract can send.
const (
	Send Kind = iota
	Execute
	StoreCode
	Instantiate
	Instantiate2
	Migrate
	UpdateAdmin
	ClearAdmin
	UpdateAccess
	UpdateLabel
)

// Address is an address in both its forms. Msg.Check fills in Raw.
type Address struct {
	Text string
	Raw  []byte
}

// Msg is a message of any kind. The kind's layout says which fields it has.
type Msg struct {
	Kind   Kind
	FixMsg bool
	Sender Address
	Target Address // the recipient or the contract
	Admin  Address
	CodeID uint64
	Label  string
	Body   []byte // JSON for the contract, or the code to store
	Salt   []byte
	Funds  tx.Coins
	Access *pb.AccessConfig
}

// role is the field of Msg that a protobuf field fills.
type role uint8

const (
	unused role = iota
	sender
	target
	admin
	codeID
	label
	body
	salt
	fixMsg
	funds
	access
)

// layouts gives each kind's type URL and the role of each field number.
var layouts = [...]struct {
	url   string
	roles [9]role
}{
	Send:         {pb.TypeSend, [9]role{1: sender, target, funds}},
	Execute:      {pb.TypeExecute, [9]role{1: sender, target, body, 5: funds}},
	StoreCode:    {pb.TypeStoreCode, [9]role{1: sender, body, 5: access}},
	Instantiate:  {pb.TypeInstantiate, [9]role{1: sender, admin, codeID, label, body, funds}},
	Instantiate2: {pb.TypeInstantiate2, [9]role{1: sender, admin, codeID, label, body, funds, salt, fixMsg}},
	Migrate:      {pb.TypeMigrate, [9]role{1: sender, target, codeID, body}},
	UpdateAdmin:  {pb.TypeUpdateAdmin, [9]role{1: sender, admin, target}},
	ClearAdmin:   {pb.TypeClearAdmin, [9]role{1: sender, 3: target}},
	UpdateAccess: {pb.TypeUpdateInstantiateConfig, [9]role{1: sender, codeID, access}},
	UpdateLabel:  {pb.TypeUpdateLabel, [9]role{1: sender, label, target}},
}

// URL returns the kind's type URL.
func (k Kind) URL() string { return layouts[k].url }

// DecodeMsg reads the protobuf message that a contract sends. The caller must Check it.
func DecodeMsg(typeURL string, value []byte) (Msg, error) {
	var d decoder
	m := d.msg([]byte(typeURL), value)
	return m, d.err
}

func (d *decoder) msg(typeURL, value []byte) Msg {
	for kind := range layouts {
		if layouts[kind].url == string(typeURL) {
			m := Msg{Kind: Kind(kind)}
			for f := d.open(m.Kind.URL(), value); f.next(); {
				m.take(&f)
			}
			return m
		}
	}
	d.fail(fault.TxParse.New("this chain has no message of type %+.100q", typeURL))
	return Msg{}
}

func (m *Msg) take(f *fields) {
	roles := &layouts[m.Kind].roles
	if f.number >= uint64(len(roles)) {
		f.unknown()
		return
	}
	switch roles[f.number] {
	case unused:
		f.unknown()
	case sender:
		m.Sender.Text = f.text()
	case target:
		m.Target.Text = f.text()
	case admin:
		m.Admin.Text = f.text()
	case codeID:
		m.CodeID = f.uint()
	case label:
		m.Label = f.text()
	case body:
		m.Body = f.bytes()
	case salt:
		m.Salt = f.bytes()
	case fixMsg:
		m.FixMsg = f.bool()
	case funds:
		m.Funds = append(m.Funds, f.coin(f.item()))
	case access:
		m.Access = f.access(f.message())
	}
}

func (d *decoder) coin(encoded []byte) tx.Coin {
	denom, amount := d.pair("Coin", encoded)
	coin := tx.Coin{Denom: string(denom)}
	err := tx.CheckDenom(coin.Denom)
	if err == nil {
		coin.Amount, err = tx.ParseAmount(string(amount))
	}
	if err != nil {
		d.fail(fault.InvalidCoins.New("%v", err))
	}
	return coin
}

func (d *decoder) access(encoded []byte) *pb.AccessConfig {
	config := new(pb.AccessConfig)
	for f := d.open("AccessConfig", encoded); f.next(); {
		switch {
		case f.number == 1:
			config.Permission = pb.AccessType(min(f.uint(), 1<<30))
		case f.number != 3:
			f.unknown()
		case len(config.Addresses) == maxAccessAddresses:
			d.fail(fault.InvalidRequest.New("instantiate permission: more than %d addresses", maxAccessAddresses))
		default:
			config.Addresses = append(config.Addresses, string(f.item()))
		}
	}
	return config
}
