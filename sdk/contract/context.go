package contract

import (
	"errors"

	"github.com/dittochain/ditto/sdk/contract/internal/abi"
	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// A View is what a query handler gets. It reads the chain and changes nothing.
// Use it from the handler's own goroutine, and only until the handler returns.
type View struct {
	ChainID string
	Height  uint64
	Time    Timestamp // of the block; time.Now knows nothing of the real time
	Self    Address   // of this instance

	host abi.Host
}

// A Context is what every other handler gets: a [View] that can also write to
// storage, emit events and send messages.
type Context struct {
	View
	// Sender is the account or contract that sent the message. A reply has none.
	Sender Address
	// Funds came with the message, and are already in this instance's balance.
	Funds []Coin

	reply    *Reply
	response response
}

// A Reader is a *[View] or a *[Context]. A function that only reads takes one,
// so that handlers of both kinds can call it.
type Reader interface{ view() *View }

func (v *View) view() *View { return v }

type wireEnv struct {
	Block struct {
		Height  uint64    `json:"height"`
		Time    Timestamp `json:"time"`
		ChainID string    `json:"chain_id"`
	} `json:"block"`
	Contract struct {
		Address Address `json:"address"`
	} `json:"contract"`
}

// wireInfo is CosmWasm's MessageInfo, or its MigrateInfo, which has no funds.
type wireInfo struct {
	Sender Address `json:"sender"`
	Funds  []Coin  `json:"funds,omitempty"`
}

var envCodec, infoCodec = typedjson.For[wireEnv](), typedjson.For[wireInfo]()

func newContext(host abi.Host, call abi.Call) (*Context, error) {
	var env wireEnv
	if err := envCodec.Decode(call.Env, &env, leniently); err != nil {
		return nil, wrap("env", err)
	}
	var info wireInfo
	if call.Info != nil {
		if err := infoCodec.Decode(call.Info, &info, leniently); err != nil {
			return nil, wrap("info", err)
		}
	}
	view := View{env.Block.ChainID, env.Block.Height, env.Block.Time, env.Contract.Address, host}
	return &Context{View: view, Sender: info.Sender, Funds: info.Funds}, nil
}

// Paid returns how much of denom came with the message. It is an error if none
// did, or if any other coin did.
func (c *Context) Paid(denom string) (Amount, error) {
	for _, coin := range c.Funds {
		if coin.Denom != denom {
			return Amount{}, errors.New("send only " + denom + ", not " + coin.Denom)
		}
	}
	if len(c.Funds) != 1 || c.Funds[0].Amount.IsZero() {
		return Amount{}, errors.New("send some " + denom + " with this message")
	}
	return c.Funds[0].Amount, nil
}
