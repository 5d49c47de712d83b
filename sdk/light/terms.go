package light

import (
	"context"

	"github.com/dittochain/ditto/internal/format/schema"
)

// Terms are those under which a block ran.
type Terms struct {
	Rules     uint64   // the version
	Authority string   // or ""
	Payouts   []string // the addresses that share the fees

	Capabilities []string // that a code may require, beyond the built-in ones
}

// Terms returns the terms of the proved height. It fails if their rules are newer than this package.
func (c *Client) Terms(ctx context.Context) (Terms, At, error) {
	value, at, err := c.read(ctx, []byte(schema.TermsKey))
	if err != nil {
		return Terms{}, At{}, err
	}
	terms, err := schema.DecodeTerms(value)
	if err != nil {
		return Terms{}, At{}, err
	}
	return Terms{uint64(terms.Rules), terms.Authority, terms.Payouts, terms.Capabilities}, at, nil
}
