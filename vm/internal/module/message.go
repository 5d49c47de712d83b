package module

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// Body is the content of a message. Read and Check see no state, so all validators agree on validity.
type Body interface {
	Read(r *Reader, f wire.Fields)
	// Check finds what is wrong whatever the state, and resolves the addresses.
	Check(c *Checker) error
	Signer() Address
}

// From is how a Body names who must agree to it.
type From struct{ Sender Address }

// Signer returns the sender.
func (f *From) Signer() Address { return f.Sender }

// Kind is a type of message.
type Kind struct {
	URL, Module string
	Since       rules.Feature

	empty     func() Body
	run       func(*Context, Body) ([]byte, error)
	variant   Variant
	translate Translate

	customNames []string
	ofCustom    CustomTranslate
}

// Message describes the message that a protobuf type stands for. Run gets one that has passed its Check and
// whose signer has agreed, and returns the response in protobuf. If it fails, the caller rolls back.
func Message[K, M any, P interface {
	*M
	Body
}](proto pb.Message, since rules.Feature, run func(K, P) ([]byte, error)) Kind {
	return Kind{
		URL: pb.URL(proto), Since: since,
		empty: func() Body { return P(new(M)) },
		run:   func(c *Context, body Body) ([]byte, error) { return run(KeeperOf[K](c), body.(P)) },
	}
}

// Translate makes a message of what a contract asks for in JSON.
type Translate func(from From, q *abi.Request, coins tx.Coins) Body

// InJSON lets contracts send the message under a name of its own, and not only as protobuf.
func (k Kind) InJSON(variant Variant, translate Translate) Kind {
	k.variant, k.translate = variant, translate
	return k
}

// ResponseSuffix turns a message's type URL into its response's.
const ResponseSuffix = "Response"

// Msg is a message of any kind.
type Msg struct {
	*Kind
	Body
}

// Translate returns the message that a contract asks for in JSON, if the rules in force have it.
func (c *Context) Translate(contract Address, q *abi.Request, coins tx.Coins) (Msg, bool) {
	kind := c.Table.requests[Variant{q.Module, q.Variant}]
	if kind == nil || !c.Has(kind.Since) {
		return Msg{}, false
	}
	return Msg{kind, kind.translate(From{contract}, q, coins)}, true
}

// Run carries out a checked message whose signer has agreed to it, be it in a transaction, from a contract
// or within another message. If it fails, the caller rolls back.
func (c *Context) Run(m Msg) ([]byte, error) {
	if err := c.Charge(price.Message, "message"); err != nil {
		return nil, err
	}
	return m.run(c, m.Body)
}

// RequireAuthority refuses any sender but the chain's authority.
func (c *Context) RequireAuthority(sender Address) error {
	switch c.Terms.Authority {
	case "":
		return fault.Unauthorized.New("invalid authority: this chain has none")
	case sender.Text:
		return nil
	}
	return fault.Unauthorized.New("invalid authority: expected %s, got %s", c.Terms.Authority, sender.Text)
}
