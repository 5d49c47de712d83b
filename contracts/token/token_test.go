package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/contracttest"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

// A fixture is a token of which alice holds 1000, and may mint up to a supply of 2000.
type fixture struct {
	*contracttest.Chain
	t                        *testing.T
	token, alice, bob, carol contract.Address
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{Chain: contracttest.New(t), t: t}
	f.alice, f.bob, f.carol = f.Account("alice"), f.Account("bob"), f.Account("carol")
	f.token = f.deploy(token, f.fill(`{"name":"Gold","symbol":"GOLD","decimals":6,"marketing":null,
		"initial_balances":[{"address":"ALICE","amount":"1000"}],"mint":{"minter":"ALICE","cap":"2000"}}`))
	return f
}

func (f *fixture) deploy(code *contract.Contract, msg any) contract.Address {
	f.t.Helper()
	address, err := f.Instantiate(f.alice, code, msg)
	if err != nil {
		f.t.Fatal(err)
	}
	return address
}

// fill puts addresses in place of names.
func (f *fixture) fill(text string) string {
	return strings.NewReplacer("ALICE", string(f.alice), "BOB", string(f.bob), "CAROL", string(f.carol)).Replace(text)
}

// execute expects the given error, which may be nil.
func (f *fixture) execute(sender contract.Address, msg string, want error) contracttest.Result {
	f.t.Helper()
	result, err := f.Execute(sender, f.token, f.fill(msg))
	if !errors.Is(err, want) {
		f.t.Fatalf("%s: got %v, want %v", msg, err, want)
	}
	return result
}

func (f *fixture) expect(query, want string) {
	f.t.Helper()
	if got := ask[contract.RawJSON](f, f.fill(query)); string(got) != f.fill(want) {
		f.t.Fatalf("%s:\n got %s\nwant %s", query, got, f.fill(want))
	}
}

func (f *fixture) expectBalance(account contract.Address, want int) {
	f.t.Helper()
	f.expect(fmt.Sprintf(`{"balance":{"address":%q}}`, account), fmt.Sprintf(`{"balance":"%d"}`, want))
}

func ask[Answer any](f *fixture, query any) (answer Answer) {
	f.t.Helper()
	if err := f.Query(f.token, query, &answer); err != nil {
		f.t.Fatal(err)
	}
	return answer
}

func TestTransfer(t *testing.T) {
	f := newFixture(t)
	result := f.execute(f.alice, `{"transfer":{"recipient":"BOB","amount":"300"}}`, nil)
	if result.Attribute("wasm", "to") != string(f.bob) || result.Attribute("wasm", "amount") != "300" {
		t.Errorf("the events are %v", result.Events)
	}
	f.execute(f.bob, `{"transfer":{"recipient":"BOB","amount":"300"}}`, nil)
	f.execute(f.bob, `{"transfer":{"recipient":"CAROL","amount":"301"}}`, errInsufficientFunds)
	f.expectBalance(f.alice, 700)
	f.expectBalance(f.bob, 300)
	f.expectBalance(f.carol, 0)
}

func TestMintAndBurn(t *testing.T) {
	f := newFixture(t)
	f.execute(f.bob, `{"mint":{"recipient":"BOB","amount":"1"}}`, errNotMinter)
	f.execute(f.alice, `{"mint":{"recipient":"BOB","amount":"1001"}}`, errAboveCap)
	f.execute(f.alice, `{"mint":{"recipient":"BOB","amount":"340282366920938463463374607431768211455"}}`, contract.ErrOverflow)
	f.execute(f.alice, `{"mint":{"recipient":"BOB","amount":"1000"}}`, nil)
	f.execute(f.bob, `{"burn":{"amount":"1001"}}`, errInsufficientFunds)
	f.execute(f.bob, `{"burn":{"amount":"400"}}`, nil)
	f.expectBalance(f.bob, 600)
	f.expect(`{"token_info":{}}`, `{"name":"Gold","symbol":"GOLD","decimals":6,"total_supply":"1600"}`)
}

func TestTheMinterCanStepDownButNotLiftTheCap(t *testing.T) {
	f := newFixture(t)
	f.execute(f.bob, `{"update_minter":{"new_minter":"BOB"}}`, errNotMinter)
	f.execute(f.alice, `{"update_minter":{"new_minter":"BOB"}}`, nil)
	f.expect(`{"minter":{}}`, `{"minter":"BOB","cap":"2000"}`)
	f.execute(f.alice, `{"mint":{"recipient":"BOB","amount":"1"}}`, errNotMinter)
	f.execute(f.bob, `{"update_minter":{"new_minter":null}}`, nil)
	f.expect(`{"minter":{}}`, `null`)
	f.execute(f.bob, `{"mint":{"recipient":"BOB","amount":"1"}}`, errNotMinter)
}

func TestAllowances(t *testing.T) {
	f := newFixture(t)
	f.execute(f.bob, `{"burn_from":{"owner":"ALICE","amount":"1"}}`, errNoAllowance)
	f.execute(f.alice, `{"increase_allowance":{"spender":"ALICE","amount":"1"}}`, errOwnAllowance)
	f.execute(f.alice, `{"increase_allowance":{"spender":"BOB","amount":"100"}}`, nil)
	f.execute(f.bob, `{"transfer_from":{"owner":"ALICE","recipient":"CAROL","amount":"60"}}`, nil)
	f.execute(f.bob, `{"burn_from":{"owner":"ALICE","amount":"41"}}`, errSmallAllowance)
	f.execute(f.bob, `{"burn_from":{"owner":"ALICE","amount":"10"}}`, nil)
	f.execute(f.alice, `{"decrease_allowance":{"spender":"BOB","amount":"5"}}`, nil)
	f.expectBalance(f.alice, 930)
	f.expectBalance(f.carol, 60)
	f.expect(`{"allowance":{"owner":"ALICE","spender":"BOB"}}`, `{"allowance":"25","expires":{"never":{}}}`)
	f.expect(`{"all_allowances":{"owner":"ALICE"}}`, `{"allowances":[{"spender":"BOB","allowance":"25","expires":{"never":{}}}]}`)
	f.expect(`{"all_spender_allowances":{"spender":"BOB"}}`, `{"allowances":[{"owner":"ALICE","allowance":"25","expires":{"never":{}}}]}`)

	f.execute(f.alice, `{"decrease_allowance":{"spender":"BOB","amount":"999"}}`, nil)
	f.expect(`{"all_allowances":{"owner":"ALICE"}}`, `{"allowances":[]}`)
	f.expect(`{"all_spender_allowances":{"spender":"BOB"}}`, `{"allowances":[]}`)
}

func TestAllowancesExpire(t *testing.T) {
	for _, expires := range []string{`{"at_height":3}`, `{"at_time":"2000000000"}`} {
		f := newFixture(t)
		f.Time = 0
		grant := `{"increase_allowance":{"spender":"BOB","amount":"9","expires":` + expires + `}}`
		const spend = `{"burn_from":{"owner":"ALICE","amount":"1"}}`
		f.execute(f.alice, grant, nil)
		f.Advance(1, time.Second)
		f.execute(f.bob, spend, nil)
		f.expect(`{"allowance":{"owner":"ALICE","spender":"BOB"}}`, `{"allowance":"8","expires":`+expires+`}`)

		f.Advance(1, time.Second)
		f.execute(f.bob, spend, errExpired)
		f.execute(f.alice, grant, errPastExpiration)
		f.execute(f.alice, `{"increase_allowance":{"spender":"BOB","amount":"1"}}`, errExpired)
		f.execute(f.alice, `{"increase_allowance":{"spender":"BOB","amount":"1","expires":{"never":{}}}}`, nil)
		f.execute(f.bob, spend, nil)
	}
}

func TestSendTellsTheContractAndIsUndoneIfItObjects(t *testing.T) {
	f := newFixture(t)
	errClosed := errors.New("closed")
	shop := f.deploy(contract.New(contract.OnExecute("receive", func(ctx *contract.Context, msg cw20.Receive) error {
		if string(msg.Msg) != "hi" {
			return errClosed
		}
		var held cw20.Balance
		err := ctx.Query(ctx.Sender, contract.Message("balance", cw20.BalanceQuery{Address: ctx.Self}), &held)
		ctx.Emit("sale", "note", fmt.Sprint(msg.Sender, " sent ", msg.Amount, " of ", held.Balance))
		return err
	})), `{}`)
	to := `"contract":"` + string(shop) + `"`

	f.execute(f.alice, `{"send":{`+to+`,"amount":"5","msg":""}}`, errClosed)
	f.execute(f.alice, `{"send":{`+to+`,"amount":"7","msg":"aGk="}}`, nil)
	f.execute(f.alice, `{"increase_allowance":{"spender":"BOB","amount":"3"}}`, nil)
	result := f.execute(f.bob, `{"send_from":{"owner":"ALICE",`+to+`,"amount":"3","msg":"aGk="}}`, nil)
	if got := result.Attribute("wasm-sale", "note"); got != f.fill("BOB sent 3 of 10") {
		t.Errorf("the shop noted %q", got)
	}
	f.expectBalance(f.alice, 990)
}

// holders reads every page of all_accounts.
func (f *fixture) holders(pageSize uint32) (all []contract.Address) {
	for page := (cw20.Page{Limit: &pageSize}); ; page.StartAfter = (*string)(&all[len(all)-1]) {
		accounts := ask[cw20.Accounts](f, contract.Message("all_accounts", page)).Accounts
		if len(accounts) == 0 {
			return all
		}
		all = append(all, accounts...)
	}
}

func TestListsComeInBoundedPages(t *testing.T) {
	f := newFixture(t)
	want := []contract.Address{f.alice}
	for i := range 40 {
		want = append(want, f.Account(fmt.Sprint(i)))
		f.execute(f.alice, fmt.Sprintf(`{"transfer":{"recipient":%q,"amount":"1"}}`, want[i+1]), nil)
	}
	slices.Sort(want)
	for body, size := range map[string]int{`{}`: 10, `{"limit":0}`: 0, `{"limit":4294967295}`: 30} {
		if got := ask[cw20.Accounts](f, `{"all_accounts":`+body+`}`).Accounts; !slices.Equal(got, want[:size]) {
			t.Errorf("%s lists %d accounts, want the first %d", body, len(got), size)
		}
	}
	if got := f.holders(7); !slices.Equal(got, want) {
		t.Errorf("the pages list %v", got)
	}
}

func TestBadTokensAreRefused(t *testing.T) {
	f := newFixture(t)
	holding := Holding{f.bob, contract.NewAmount(5)}
	for want, spoil := range map[string]func(*Instantiate){
		"name must":      func(m *Instantiate) { m.Name = "Au" },
		"symbol must":    func(m *Instantiate) { m.Symbol = "G0LD" },
		"decimals must":  func(m *Instantiate) { m.Decimals = 19 },
		"marketing must": func(m *Instantiate) { m.Marketing = new(contract.RawJSON(`{}`)) },
		"twice":          func(m *Instantiate) { m.InitialBalances = append(m.InitialBalances, holding) },
		"its cap of 4":   func(m *Instantiate) { m.Mint = &cw20.Minter{Minter: f.bob, Cap: new(contract.NewAmount(4))} },
	} {
		msg := Instantiate{Name: "Gold", Symbol: "GOLD", InitialBalances: []Holding{holding}}
		spoil(&msg)
		if _, err := f.Instantiate(f.alice, token, msg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
