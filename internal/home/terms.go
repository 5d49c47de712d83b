package home

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/sdk/tx"
)

// Terms are an epoch's validators and rules. A node keeps the current ones in epoch.json, and a
// change is a file with the next ones.
type Terms struct {
	Version    int               `json:"version"`
	ChainID    string            `json:"chain_id"`
	Epoch      uint64            `json:"epoch"`
	Validators []chain.Validator `json:"validators"`
	Params     chain.Params      `json:"params"`
	HaltHeight uint64            `json:"halt_height"` // after which every node stops for an upgrade, or 0

	// Readiness shows that new shares work. For each validator it holds its signature share over
	// ReadinessStatement, or nothing. Terms that keep the shares need none.
	Readiness [][]byte `json:"readiness,omitempty"`
}

// EpochFile holds the terms of the epoch that the node is in. The node only writes it.
func (d Dir) EpochFile() string { return d.join("epoch.json") }

// ApprovedFile holds the change that the validator's operator has approved.
func (d Dir) ApprovedFile() string { return d.join("approved.json") }

// NewTerms returns an epoch's terms.
func NewTerms(chainID string, e *chain.Epoch) *Terms {
	return &Terms{Version: formatVersion, ChainID: chainID, Epoch: e.Number, Validators: e.Validators, Params: e.Params, HaltHeight: e.HaltHeight}
}

// ReadTerms reads a file of terms, without judging them.
func ReadTerms(path string) (*Terms, error) {
	t := &Terms{}
	if err := ReadJSON(path, t); err != nil {
		return nil, err
	}
	trimTerms(t.Validators, &t.Params)
	return t, nil
}

// Write writes t to path.
func (t *Terms) Write(path string) error { return WriteJSON(path, t, 0o644) }

// AsEpoch returns t as an epoch whose validators have no IDs yet.
func (t *Terms) AsEpoch() chain.Epoch {
	e := chain.Epoch{Number: t.Epoch, Validators: slices.Clone(t.Validators), Params: t.Params, HaltHeight: t.HaltHeight}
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

// CheckChange says whether t may follow the current terms of g's chain. Every node asks this when
// a change has its quorum, so the verdict depends on nothing else.
func (t *Terms) CheckChange(g *Genesis, current *Terms) error {
	if t.ChainID != g.ChainID || t.Epoch != current.Epoch+1 {
		return fmt.Errorf("it is for epoch %d of %q, and the next is epoch %d of %q", t.Epoch, t.ChainID, current.Epoch+1, g.ChainID)
	}
	if err := g.checkParams(&t.Params); err != nil {
		return err
	}
	group, err := g.Group(t.Validators)
	if err != nil {
		return err
	}
	sameHolder := func(a, b chain.Validator) bool {
		return a.Identity.Equal(b.Identity) && bytes.Equal(a.ShareKey, b.ShareKey)
	}
	if slices.EqualFunc(t.Validators, current.Validators, sameHolder) {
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
