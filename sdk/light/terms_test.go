package light

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
)

func TestItFollowsTheRules(t *testing.T) {
	for want, terms := range map[string]schema.Terms{
		"{1  [] []} <nil>":    {},
		"{2 a [p] [c]} <nil>": {Rules: 2, Authority: "a", Payouts: []string{"p"}, Capabilities: []string{"c"}},
		"install a release":   {Rules: rules.Newest + 1},
	} {
		n := newFakeNode(9, time.Now())
		if value := terms.Encode(); value != nil {
			n.state[schema.TermsKey] = value
		}
		header := n.certificate.Header
		header.StateRoot, _ = n.subtree(n.entries(), 0, chain.Hash{})
		n.certify(header, chainID)
		c := n.client(t)
		if got, _, err := c.Terms(t.Context()); !strings.Contains(fmt.Sprint(got, err), want) {
			t.Errorf("got %v and %v, want %s", got, err, want)
		}
		if coin, _, err := c.Balance(t.Context(), strings.ToUpper(address(rich)), "ufee"); err != nil || coin.String() != "500ufee" {
			t.Errorf("got %v and %v", coin, err)
		}
	}
}
