package schema

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
)

// The modules that have an account. Nobody holds its key, and nobody may send coins to it.
const (
	FeeCollector = "fee_collector"
	Burner       = "wasm"         // coins pass through it as they are burned
	TokenFactory = "tokenfactory" // and through this one as the token factory mints and burns them
)

// DefaultDenomCreationGas is all that a new denom costs by default, as on Osmosis. A fee in coins would stop contracts that hold none.
const DefaultDenomCreationGas = 1_000_000

// ModuleAddress returns the address that the Cosmos SDK gives to a module.
func ModuleAddress(name string) []byte {
	sum := sha256.Sum256([]byte(name))
	return sum[:20]
}

// LowerAddress respells an address that is all in capitals, and returns any other text as it is.
func LowerAddress(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= 'a' }) {
		return text
	}
	return strings.ToLower(text)
}

// Terms are what execution takes from an epoch. The state holds those of its last block.
type Terms struct {
	Rules     rules.Version
	Authority string   // or ""
	Payouts   []string // one for each validator that has one

	Capabilities []string // that a code may require, beyond the built-in ones
}

// TermsOf checks an epoch's capabilities and addresses, and returns the latter in lower case. A nil epoch has
// the first rules. An epoch that fails here can never execute, so it must not be approved.
func TermsOf(e *chain.Epoch, prefix string) (t Terms, err error) {
	if e == nil {
		return Terms{Rules: rules.First}, nil
	}
	t.Rules = e.Rules.OrFirst()
	if e.Authority != "" {
		if t.Authority, err = termAddress(e.Authority, prefix, t.Rules.Has(rules.Authority)); err != nil {
			return Terms{}, fmt.Errorf("authority: %w", err)
		}
	}
	for _, v := range e.Validators {
		if v.Payout == "" {
			continue
		}
		payout, err := termAddress(v.Payout, prefix, t.Rules.Has(rules.FeePayouts))
		if err != nil {
			return Terms{}, fmt.Errorf("payout of %s: %w", v.Name, err)
		}
		t.Payouts = append(t.Payouts, payout)
	}
	if err := checkCapabilities(e.Capabilities, t.Rules.Has(rules.Capabilities)); err != nil {
		return Terms{}, fmt.Errorf("capabilities: %w", err)
	}
	t.Capabilities = e.Capabilities
	return t, nil
}

const maxCapabilities = 64

var (
	capabilityPattern = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,64}$`)
	errNewerRules     = errors.New("it needs a newer version of the rules")
)

func checkCapabilities(names []string, inForce bool) error {
	if len(names) > maxCapabilities {
		return fmt.Errorf("there are %d, and may be %d", len(names), maxCapabilities)
	}
	for i, name := range names {
		switch bare, isExport := strings.CutPrefix(name, "requires_"); {
		case !inForce:
			return errNewerRules
		case !capabilityPattern.MatchString(name):
			return fmt.Errorf("%.80q must be 1 to 64 letters, digits, dots, dashes or underscores", name)
		case isExport:
			return fmt.Errorf("%q is the name of an export: write %q", name, bare)
		case slices.Contains(names[:i], name):
			return fmt.Errorf("%q is listed twice", name)
		}
	}
	return nil
}

func termAddress(text, prefix string, inForce bool) (string, error) {
	if !inForce {
		return "", errNewerRules
	}
	text = LowerAddress(text)
	raw, err := tx.DecodeAddress(prefix, text)
	if slices.ContainsFunc([]string{FeeCollector, Burner, TokenFactory}, func(name string) bool { return slices.Equal(raw, ModuleAddress(name)) }) {
		return "", fmt.Errorf("%s is the account of a module", text)
	}
	return text, err
}

// Encode returns the value of TermsKey, or nil under rules that keep none.
func (t *Terms) Encode() []byte {
	if !t.Rules.Has(rules.TermsInState) {
		return nil
	}
	b := codec.AppendInt(codec.AppendBytes(codec.AppendUint(nil, uint64(t.Rules)), t.Authority), len(t.Payouts))
	for _, payout := range t.Payouts {
		b = codec.AppendBytes(b, payout)
	}
	if len(t.Capabilities) > 0 {
		b = codec.AppendInt(b, len(t.Capabilities))
	}
	for _, name := range t.Capabilities {
		b = codec.AppendBytes(b, name)
	}
	return b
}

// DecodeTerms reads the value of TermsKey, which may be absent. Newer rules give a rules.UnknownError.
func DecodeTerms(value []byte) (Terms, error) {
	if len(value) == 0 {
		return Terms{Rules: rules.First}, nil
	}
	r := codec.NewReader(value)
	t := Terms{Rules: rules.Version(r.Uint())}
	if err := t.Rules.Check(); err != nil {
		return Terms{}, err
	}
	t.Authority = r.Text(maxText)
	for range r.Count(chain.MaxValidatorID, 1) {
		t.Payouts = append(t.Payouts, r.Text(maxText))
	}
	if r.Len() > 0 {
		for range r.Count(maxCapabilities, 1) {
			t.Capabilities = append(t.Capabilities, r.Text(maxText))
		}
	}
	return t, r.Done()
}
