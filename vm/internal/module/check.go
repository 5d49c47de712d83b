package module

import (
	"cmp"
	"slices"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

// Address is an address in both its forms. Once Raw is filled in, Text is in lower case.
type Address struct {
	Text string
	Raw  []byte
}

// Account returns the address of a module's account.
func Account(prefix, name string) Address {
	raw := schema.ModuleAddress(name)
	return Address{tx.EncodeAddress(prefix, raw), raw}
}

func parseAddress(prefix string, version rules.Version, text string) (Address, error) {
	raw, err := tx.DecodeAddress(prefix, text)
	if err != nil && version.Has(rules.CapitalAddresses) {
		text = schema.LowerAddress(text)
		raw, err = tx.DecodeAddress(prefix, text)
	}
	return Address{text, raw}, err
}

// ParseAddress reads an address under the rules in force.
func (c *Context) ParseAddress(text string) (Address, error) {
	return parseAddress(c.Prefix, c.Terms.Rules, text)
}

// AddressOf spells an address that a key holds.
func (c *Context) AddressOf(raw []byte) Address { return Address{tx.EncodeAddress(c.Prefix, raw), raw} }

// Traits are what a node plans by. Messages note them as they are checked, so nested ones count too.
type Traits struct {
	Messages  int
	Uploads   [][]byte
	Calls     bool   // a contract may run
	InOrder   bool   // it would conflict with all of its kind, so it is not run ahead of its turn
	Recipient []byte // an account that is worth reading ahead
}

// Checker makes the checks that need no state.
type Checker struct {
	Prefix string
	Rules  rules.Version
	Traits
}

// Check checks a message, which may lie within another.
func (c *Checker) Check(m Msg) error {
	c.Messages++
	return m.Check(c)
}

// Resolve completes an address, or gives a fault of this kind.
func (c *Checker) Resolve(address *Address, name string, kind fault.Kind) (err error) {
	if address.Raw != nil {
		return nil
	}
	if *address, err = parseAddress(c.Prefix, c.Rules, address.Text); err != nil {
		return kind.New("%s: %v", name, err)
	}
	return nil
}

// Respell checks an address that stays text, and puts it in lower case.
func (c *Checker) Respell(text *string, name string, kind fault.Kind) error {
	address := Address{Text: *text}
	err := c.Resolve(&address, name, kind)
	*text = address.Text
	return err
}

// Expect notes the first address that a transaction's coins may go to.
func (c *Checker) Expect(recipient Address) {
	if c.Recipient == nil {
		c.Recipient = recipient.Raw
	}
}

// HasRepeats reports whether a list holds anything twice.
func HasRepeats[T cmp.Ordered](list []T) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(list)))) < len(list)
}
