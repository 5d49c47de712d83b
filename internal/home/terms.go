package home

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

// Terms are an epoch's validators and rules. A node keeps the current ones in epoch.json, and a
// change is a file with the next ones.
type Terms struct {
	Version      int               `json:"version"`
	ChainID      string            `json:"chain_id"`
	Epoch        uint64            `json:"epoch"`
	Rules        rules.Version     `json:"rules,omitempty"`
	Authority    string            `json:"authority,omitempty"`
	Capabilities []string          `json:"capabilities,omitempty"`
	Validators   []chain.Validator `json:"validators"`
	Params       chain.Params      `json:"params"`
	HaltHeight   uint64            `json:"halt_height"` // after which every node stops for an upgrade, or 0

	// Readiness shows that new shares work. For each validator it holds its signature share over
	// ReadinessStatement, or nothing. Terms that keep the shares need none.
	Readiness [][]byte `json:"readiness,omitempty"`

	unread []byte // of rules that are newer than this program
}

// EpochFile holds the terms of the epoch that the node is in. The node only writes it.
func (d Dir) EpochFile() string { return d.join("epoch.json") }

// ApprovedFile holds the change that the validator's operator has approved.
func (d Dir) ApprovedFile() string { return d.join("approved.json") }

// NewTerms returns an epoch's terms.
func NewTerms(chainID string, e *chain.Epoch) *Terms {
	return &Terms{
		ChainID: chainID, Epoch: e.Number, Rules: e.Rules, Authority: e.Authority, Validators: e.Validators, Params: e.Params,
		Capabilities: e.Capabilities, HaltHeight: e.HaltHeight, unread: e.Unread,
	}
}

// ReadTerms reads a file of terms, without judging them.
func ReadTerms(path string) (*Terms, error) {
	t := &Terms{}
	if err := ReadJSON(path, t); err != nil {
		return nil, err
	}
	trimTerms(t.Validators, &t.Params, &t.Authority, t.Capabilities)
	return t, nil
}

// Write writes t to path, in the first format if that can say it, so that the first release can run in the same home.
func (t *Terms) Write(path string) error {
	if t.Rules.Has(rules.SecondFormats) {
		return t.WriteDraft(path)
	}
	plain := *t
	plain.Version, plain.Rules = formatVersion, 0
	return WriteJSON(path, plain, 0o644)
}

// WriteDraft writes t for editing, always with its rules version.
func (t *Terms) WriteDraft(path string) error {
	draft := *t
	draft.Version, draft.Rules = versionWithRules, t.Rules.OrFirst()
	return WriteJSON(path, draft, 0o644)
}

// AsEpoch returns t as an epoch whose validators have no IDs yet.
func (t *Terms) AsEpoch() chain.Epoch {
	e := chain.Epoch{
		Number: t.Epoch, Rules: t.Rules, Authority: t.Authority, Validators: slices.Clone(t.Validators), Params: t.Params,
		Capabilities: t.Capabilities, HaltHeight: t.HaltHeight, Unread: t.unread,
	}
	for i := range e.Validators {
		e.Validators[i].ID = 0
	}
	return e
}

// ReadinessStatement covers the epoch and who holds which share, so that limits can still be edited.
func (t *Terms) ReadinessStatement() []byte {
	b := codec.AppendUint(codec.AppendBytes(codec.AppendBytes(nil, "ditto/ready/1"), t.ChainID), t.Epoch)
	for _, v := range t.Validators {
		b = codec.AppendBytes(codec.AppendBytes(b, v.Identity), v.ShareKey)
	}
	return b
}

// CheckApproval says whether a validator that runs this program may approve t.
func (t *Terms) CheckApproval(g *Genesis, current *Terms) error {
	if t.Rules.Check() != nil {
		return fmt.Errorf("it is for rules version %d, and this dittod knows up to %d: install a release that knows it first", t.Rules, rules.Newest)
	} else if t.HaltHeight > chain.MaxHaltHeight {
		return fmt.Errorf("halt_height must be at most %d", chain.MaxHaltHeight)
	}
	return t.CheckChange(g, current)
}

// CheckChange says whether t may follow the current terms of g's chain. Every node asks this when
// a change has its quorum, so the verdict depends on nothing else. Limits are judged by the rules in force, since
// every node must agree on the change that brings rules which it lacks.
func (t *Terms) CheckChange(g *Genesis, current *Terms) error {
	if t.ChainID != g.ChainID || t.Epoch != current.Epoch+1 {
		return fmt.Errorf("it is for epoch %d of %q, and the next is epoch %d of %q", t.Epoch, t.ChainID, current.Epoch+1, g.ChainID)
	}
	if err := cmp.Or(g.checkParams(&t.Params), t.checkRules(g, current)); err != nil {
		return err
	}
	group, err := g.Group(t.Validators)
	if err != nil {
		return err
	}
	if t.keepsHolders(current) {
		return nil
	}
	if len(t.Readiness) != len(t.Validators) {
		return errors.New("it changes the validators without showing that their shares work: make it with 'dittod ceremony reshare'")
	}
	ready, statement := 0, t.ReadinessStatement()
	for i, share := range t.Readiness {
		if len(share) == len(threshold.Signature{}) && group.VerifyShare(i, statement, threshold.Signature(share)) {
			ready++
		}
	}
	if ready < group.Threshold() {
		return fmt.Errorf("only %d of the new validators have shown a working share, and %d must", ready, group.Threshold())
	}
	return nil
}

func (t *Terms) keepsHolders(current *Terms) bool {
	return slices.EqualFunc(t.Validators, current.Validators, func(a, b chain.Validator) bool {
		return a.Identity.Equal(b.Identity) && bytes.Equal(a.ShareKey, b.ShareKey)
	})
}

// checkRules lets a chain leave the first rules only by a change that the first release can follow to its last
// block, and under which that release's nodes cannot make up a quorum.
func (t *Terms) checkRules(g *Genesis, current *Terms) error {
	next := t.AsEpoch()
	terms, err := schema.TermsOf(&next, g.Prefix)
	if err := cmp.Or(t.Rules.CheckAfter(current.Rules), err); err != nil {
		return err
	}
	plain := terms.Authority == "" && len(terms.Payouts) == 0 && len(t.Capabilities) == 0 && t.HaltHeight == 0 && len(t.unread) == 0 &&
		t.keepsHolders(current)
	if !plain && t.Rules.Has(rules.SecondFormats) && !current.Rules.Has(rules.SecondFormats) {
		return errors.New("the change that leaves rules version 1 must keep the validators and set no authority, payout, capabilities or halt_height: make those in the next one")
	}
	return nil
}

func (g *Genesis) checkParams(params *chain.Params) error {
	if _, err := tx.ParseGasPrice(params.MinGasPrice + g.Denom); err != nil {
		return fmt.Errorf("params: min_gas_price must be a number such as \"0.025\": %w", err)
	}
	if err := params.Check(); err != nil {
		return fmt.Errorf("params: %w", err)
	}
	return nil
}

// Differences lists, for people, what t changes about the current terms.
func (t *Terms) Differences(current *Terms) []string {
	lines := []string{fmt.Sprintf("epoch %d begins", t.Epoch)}
	describe := func(v chain.Validator) string {
		return fmt.Sprintf("%s at %q with identity %s", v.Name, v.Address, base64.StdEncoding.EncodeToString(v.Identity))
	}
	onlyIn := func(verb string, these, those []chain.Validator) {
		for _, v := range these {
			if !slices.ContainsFunc(those, func(other chain.Validator) bool { return describe(other) == describe(v) }) {
				lines = append(lines, verb+" "+describe(v))
			}
		}
	}
	onlyIn("remove", current.Validators, t.Validators)
	onlyIn("add", t.Validators, current.Validators)
	if len(t.Readiness) > 0 {
		lines = append(lines, "every validator gets a new share")
	}
	lines = append(lines, t.differencesInRules(current)...)
	before, after := reflect.ValueOf(current.Params), reflect.ValueOf(t.Params)
	for i := range after.NumField() {
		if !after.Field(i).Equal(before.Field(i)) {
			lines = append(lines, fmt.Sprintf("%s goes from %v to %v", after.Type().Field(i).Tag.Get("json"), before.Field(i), after.Field(i)))
		}
	}
	if t.HaltHeight > 0 {
		lines = append(lines, fmt.Sprintf("every node stops after height %d for an upgrade", t.HaltHeight))
	} else if current.HaltHeight > 0 {
		lines = append(lines, fmt.Sprintf("the stop after height %d is called off, if it is still to come", current.HaltHeight))
	}
	return lines
}

func (t *Terms) differencesInRules(current *Terms) (lines []string) {
	note := func(what string, before, after any) {
		if before != after {
			lines = append(lines, fmt.Sprintf("%s goes from %v to %v", what, before, after))
		}
	}
	note("the rules version", current.Rules.OrFirst(), t.Rules.OrFirst())
	for _, change := range t.Rules.Changes(current.Rules) {
		lines = append(lines, "  "+change)
	}
	note("the authority", cmp.Or(current.Authority, "nobody"), cmp.Or(t.Authority, "nobody"))
	if raw, _ := tx.DecodeAddress(t.Authority[:max(strings.LastIndexByte(t.Authority, '1'), 0)], t.Authority); len(raw) > 20 && t.Authority != current.Authority {
		lines = append(lines, "  that is a contract's address: make sure that the contract exists, or whoever instantiates one there first is the authority")
	}
	note("the list of further capabilities", fmt.Sprintf("%q", current.Capabilities), fmt.Sprintf("%q", t.Capabilities))
	for _, v := range t.Validators {
		note("the payout of "+v.Name, cmp.Or(current.PayoutOf(v.Identity), "nobody"), cmp.Or(v.Payout, "nobody"))
	}
	return lines
}

// PayoutOf returns the payout address of the validator with an identity, or nothing.
func (t *Terms) PayoutOf(identity ed25519.PublicKey) string {
	for _, v := range t.Validators {
		if v.Identity.Equal(identity) {
			return v.Payout
		}
	}
	return ""
}
