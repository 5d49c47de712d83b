package main

import (
	"fmt"
	"strings"

	"github.com/dittochain/ditto/sdk/contract"
)

func testTokens(p *pair) {
	rule := func(r Ruling) (outcome, error) { return p.execute(p.alice, p.a, contract.Message("rule", r)) }
	made, err := rule(Ruling{Create: &contract.CreateDenom{Subdenom: "tin"}})
	p.check(err)
	denom := string(made.data)
	p.expect(denom, "factory/A/tin")
	mint := func(amount uint64) Ruling {
		return Ruling{Mint: &contract.MintTokens{Denom: denom, Amount: contract.NewAmount(amount), To: p.a}}
	}
	for _, r := range []Ruling{
		{Metadata: &contract.SetDenomMetadata{Base: denom, Units: []contract.DenomUnit{{Denom: denom}}, Display: denom, Name: "Tin", Symbol: "T"}},
		{Hook: &contract.SetBeforeSendHook{Denom: denom, Contract: p.b}},
		mint(100),
		mint(13),
		{Burn: &contract.BurnTokens{Denom: denom, Amount: contract.NewAmount(3)}},
		{Admin: &contract.ChangeDenomAdmin{Denom: denom, Admin: p.alice}},
	} {
		_, err := rule(r)
		p.check(err)
	}
	_, err = rule(mint(1))
	p.expect(strings.Contains(fmt.Sprint(err), "unauthorized"), "true")
	for amount, failure := range map[uint64]string{5: "<nil>", 13: "unlucky", 14: "may send no messages"} {
		pay := Step{Send: &contract.Send{To: p.alice, Coins: []contract.Coin{contract.NewCoin(amount, denom)}}}
		if _, err := p.execute(p.alice, p.a, contract.Message("relay", []Step{pay})); !strings.Contains(fmt.Sprint(err), failure) {
			p.t.Errorf("sending %d: got %v, want %s", amount, err, failure)
		}
	}
	facts, err := p.query(p.b, fmt.Appendf(nil, `{"token":{"denom":%q,"amounts":["100","13","3","5","14"]}}`, denom))
	p.check(err)
	p.expect(string(facts), `["alice","100 of 100","","113 of 113","110 of 110",""]`)
}
