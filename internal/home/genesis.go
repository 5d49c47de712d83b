package home

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

// MaxValidators bounds a validator set.
const MaxValidators = 256

var (
	namePattern   = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,49}$`)
	prefixPattern = regexp.MustCompile(`^[a-z][a-z0-9]{0,19}$`)
)

// Genesis is a chain's founding document.
type Genesis struct {
	Version      int               `json:"version"`
	ChainID      string            `json:"chain_id"`
	Time         time.Time         `json:"genesis_time"`
	Prefix       string            `json:"prefix"` // of addresses
	Denom        string            `json:"denom"`  // of fees
	Rules        rules.Version     `json:"rules,omitempty"`
	Authority    string            `json:"authority,omitempty"`
	Capabilities []string          `json:"capabilities,omitempty"`
	Params       chain.Params      `json:"params"`
	GroupKey     []byte            `json:"group_key"`
	Validators   []chain.Validator `json:"validators"`
	Balances     []Balance         `json:"balances"`

	DenomCreation *DenomCreation `json:"denom_creation,omitempty"`
	Imported      *Imported      `json:"imported,omitempty"`
}

// DenomCreation is what a new denom of the token factory costs, until the authority says otherwise.
type DenomCreation struct {
	Fee string `json:"fee"` // such as "5ustake", or empty
	Gas uint64 `json:"gas"`
}

func (d *DenomCreation) check(g *Genesis) error {
	if d == nil {
		return nil
	}
	switch fee, err := tx.ParseCoins(d.Fee); {
	case !g.Rules.Has(rules.TokenFactory):
		return errors.New("denom_creation needs a newer version of the rules")
	case err != nil:
		return fmt.Errorf("denom_creation: %w", err)
	case len(fee) > 1 || len(fee) == 1 && fee[0].Denom != g.Denom:
		return fmt.Errorf("denom_creation: the fee must be in %s", g.Denom)
	}
	return nil
}

// Balance is what an account holds at genesis.
type Balance struct {
	Address string `json:"address"`
	Coins   string `json:"coins"` // such as "5ustake,7uatom"
}

// NewGenesis returns a genesis of this moment with the newest rules and the default limits, and no validators or balances.
func NewGenesis(chainID, prefix, denom string) *Genesis {
	return &Genesis{
		Version: versionWithRules, ChainID: chainID, Prefix: prefix, Denom: denom, Rules: rules.Newest,
		Time: time.Now().UTC().Truncate(time.Second), Params: chain.DefaultParams(),
	}
}

// ReadGenesis reads and checks a genesis file.
func ReadGenesis(path string) (*Genesis, error) {
	g := &Genesis{}
	if err := ReadJSON(path, g); err != nil {
		return nil, err
	}
	g.trim()
	if err := g.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

func (g *Genesis) trim() {
	trim(&g.ChainID, &g.Prefix, &g.Denom)
	g.Imported.trim()
	trimTerms(g.Validators, &g.Params, &g.Authority, g.Capabilities)
	if g.DenomCreation != nil {
		trim(&g.DenomCreation.Fee)
	}
	for i := range g.Balances {
		trim(&g.Balances[i].Address, &g.Balances[i].Coins)
	}
}

func trimTerms(validators []chain.Validator, params *chain.Params, authority *string, capabilities []string) {
	trim(&params.MinGasPrice, authority)
	for i := range capabilities {
		trim(&capabilities[i])
	}
	for i := range validators {
		trim(&validators[i].Name, &validators[i].Address, &validators[i].Payout)
	}
}

func trim(texts ...*string) {
	for _, text := range texts {
		*text = strings.TrimSpace(*text)
	}
}

// Write checks g and writes it to path.
func (g *Genesis) Write(path string) error {
	if err := g.Check(); err != nil {
		return err
	}
	return WriteJSON(path, g, 0o644)
}

// Check finds what would keep a chain from starting on g.
func (g *Genesis) Check() error {
	if err := g.CheckTerms(); err != nil {
		return err
	}
	_, err := g.Group(g.Validators)
	return err
}

// CheckTerms checks all but the validators and their keys.
func (g *Genesis) CheckTerms() error {
	switch {
	case !namePattern.MatchString(g.ChainID):
		return fmt.Errorf("chain_id %q must be 1 to 50 letters, digits, dots, dashes or underscores", g.ChainID)
	case !prefixPattern.MatchString(g.Prefix):
		return fmt.Errorf("prefix %q must be 1 to 20 lower-case letters or digits", g.Prefix)
	case g.Time.Year() < 2000 || g.Time.Year() > 2200:
		return errors.New("genesis_time must be a time such as 2030-01-31T12:00:00Z")
	}
	if err := tx.CheckDenom(g.Denom); err != nil {
		return fmt.Errorf("denom: %w", err)
	}
	_, termsErr := schema.TermsOf(new(g.Epoch()), g.Prefix)
	if err := cmp.Or(g.Rules.Check(), g.checkParams(&g.Params), termsErr, g.DenomCreation.check(g), g.checkImported()); err != nil {
		return err
	}
	funded := make(map[string]bool, len(g.Balances))
	for i, balance := range g.Balances {
		_, addressErr := tx.DecodeAddress(g.Prefix, balance.Address)
		_, coinsErr := tx.ParseCoins(balance.Coins)
		if err := errors.Join(addressErr, coinsErr); err != nil {
			return fmt.Errorf("balance %d: %w", i+1, err)
		} else if funded[balance.Address] {
			return fmt.Errorf("balance %d: %s is listed twice", i+1, balance.Address)
		}
		funded[balance.Address] = true
	}
	return nil
}

// Group checks a validator set of this chain, and returns its keys.
func (g *Genesis) Group(validators []chain.Validator) (*threshold.Group, error) {
	if len(validators) < 1 || len(validators) > MaxValidators {
		return nil, fmt.Errorf("there must be 1 to %d validators", MaxValidators)
	}
	key, err := threshold.ParsePublicKey(g.GroupKey)
	if err != nil {
		return nil, fmt.Errorf("group_key: %w", err)
	}
	shares, seen := make([]*threshold.PublicKey, len(validators)), map[string]bool{}
	for i, v := range validators {
		if shares[i], err = threshold.ParsePublicKey(v.ShareKey); err != nil {
			return nil, fmt.Errorf("validator %q: share_key: %w", v.Name, err)
		} else if err := checkMember(v); err != nil {
			return nil, err
		} else if seen[v.Name] || seen[string(v.Identity)] {
			return nil, fmt.Errorf("validator %q has the name or identity of an earlier one", v.Name)
		}
		seen[v.Name], seen[string(v.Identity)] = true, true
	}
	group, err := threshold.NewGroup(key, shares, threshold.Quorum(len(shares)))
	if err != nil {
		return nil, fmt.Errorf("the validators' share keys do not belong to group_key: %w", err)
	}
	return group, nil
}

// checkMember checks a validator's name, address and identity.
func checkMember(v chain.Validator) error {
	if !namePattern.MatchString(v.Name) {
		return fmt.Errorf("validator name %q must be 1 to 50 letters, digits, dots, dashes or underscores", v.Name)
	}
	if len(v.Identity) != ed25519.PublicKeySize {
		return fmt.Errorf("validator %q: identity must be %d bytes in base64", v.Name, ed25519.PublicKeySize)
	}
	if err := CheckAddress(v.Address); err != nil {
		return fmt.Errorf("validator %q: %w", v.Name, err)
	}
	return nil
}

// CheckAddress checks where a peer is dialled.
func CheckAddress(address string) error {
	_, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || len(address) > 260 {
		return fmt.Errorf("address %q must be host:port, such as 127.0.0.1:26656", address)
	}
	return nil
}

// Epoch returns the first epoch.
func (g *Genesis) Epoch() chain.Epoch {
	epoch := chain.Epoch{Params: g.Params, Rules: g.Rules, Authority: g.Authority, Capabilities: g.Capabilities}
	for id, validator := range g.Validators {
		validator.ID = id
		epoch.Validators = append(epoch.Validators, validator)
	}
	return epoch
}

// Hash names the chain. It covers what g says, not how its file is laid out.
func (g *Genesis) Hash() chain.Hash {
	b := codec.AppendBytes(nil, "ditto/genesis/1")
	for _, text := range []string{g.ChainID, g.Prefix, g.Denom, string(g.GroupKey)} {
		b = codec.AppendBytes(b, text)
	}
	epoch := g.Epoch()
	b = codec.AppendInt(epoch.Append(codec.AppendUint(b, uint64(g.Time.UnixNano()))), len(g.Balances))
	for _, balance := range g.Balances {
		b = codec.AppendBytes(codec.AppendBytes(b, balance.Address), balance.Coins)
	}
	if d := g.DenomCreation; d != nil {
		b = codec.AppendUint(codec.AppendBytes(codec.AppendBytes(b, "denom_creation"), d.Fee), d.Gas)
	}
	return sha256.Sum256(g.Imported.appendTo(b))
}
