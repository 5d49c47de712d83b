package contract_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/contracttest"
)

type none = struct{}

// A world is a chain with one instance, which alice created.
type world struct {
	*contracttest.Chain
	t           *testing.T
	alice, self contract.Address
}

func newWorld(t *testing.T, routes ...contract.Route) *world {
	w := &world{Chain: contracttest.New(t), t: t}
	w.alice = w.Account("alice", contract.NewCoin(100, "ustake"), contract.NewCoin(100, "uatom"))
	w.self = w.deploy(routes...)
	return w
}

func (w *world) deploy(routes ...contract.Route) contract.Address {
	w.t.Helper()
	address, err := w.Instantiate(w.alice, contract.New(routes...), `{}`)
	if err != nil {
		w.t.Fatal(err)
	}
	return address
}

func (w *world) must(msg string, funds ...contract.Coin) contracttest.Result {
	w.t.Helper()
	result, err := w.Execute(w.alice, w.self, msg, funds...)
	if err != nil {
		w.t.Fatal(err)
	}
	return result
}

func on(name string, handler func(*contract.Context)) contract.Route {
	return contract.OnExecute(name, func(ctx *contract.Context, _ none) error {
		handler(ctx)
		return nil
	})
}

// within runs body as the handler of a transaction.
func within(t *testing.T, body func(*contract.Context)) {
	t.Helper()
	newWorld(t, on("run", body)).must(`{"run":{}}`)
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v\nwant %s", err, want)
	}
}

func TestBadMessagesAreToldWhatIsAccepted(t *testing.T) {
	type pay struct {
		To     contract.Address `json:"to"`
		Amount contract.Amount  `json:"amount"`
		Memo   *string          `json:"memo"`
	}
	reached := func(*contract.Context, pay) error { return errors.New("the handler ran") }
	w := newWorld(t, contract.OnExecute("pay", reached), contract.OnExecute("refund", reached))
	const form = `a message has the form {"name":{...}}, with one name; accepted: pay, refund`
	for msg, want := range map[string]string{
		`{"pay":{"to":"ALICE","amount":"1"}}`: `the handler ran`,
		`{"Pay":{}}`:                          `unknown message "Pay"; accepted: pay, refund`,
		`{}`:                                  form,
		`"pay"`:                               form,
		``:                                    form,
		`{"pay":{"to":"ALICE","amount":"1"},"refund":{}}`: form,
		`{"pay":null}`:                                      `pay: expected an object, found null`,
		`{"pay":{"amout":"1"}}`:                             `pay: unknown field "amout"; accepted: to, amount, memo (optional)`,
		`{"pay":{"to":"ALICE"}}`:                            `pay: missing field "amount"; accepted: to, amount, memo (optional)`,
		`{"pay":{"amount":1}}`:                              `pay.amount: expected a string, found a number`,
		`{"pay":{"amount":"-1"}}`:                           `pay.amount: "-1" is not an amount`,
		`{"pay":{"to":"bob"}}`:                              `pay.to: invalid address "bob"`,
		`{"pay":{"to":""}}`:                                 `pay.to: invalid address ""`,
		`{"pay":{"to":"ALICEq"}}`:                           `pay.to: invalid address`,
		`{"pay":{"to":"` + strings.Repeat("q", 300) + `"}}`: `pay.to: invalid address "qqq`,
	} {
		_, err := w.Execute(w.alice, w.self, strings.ReplaceAll(msg, "ALICE", string(w.alice)))
		expectError(t, err, want)
	}
	expectError(t, w.Query(w.self, `{"pay":{}}`, new(none)), `unknown query "pay"; none is accepted`)
	_, err := w.Instantiate(w.alice, contract.New(), `{"count":1}`)
	expectError(t, err, `instantiate: unknown field "count"; none is accepted`)
	_, err = w.Migrate(w.alice, w.self, contract.New(), `{}`)
	expectError(t, err, "takes no migrations")
}

func TestOnlyPayableRoutesTakeFunds(t *testing.T) {
	w := newWorld(t, on("free", func(*contract.Context) {}),
		contract.OnExecute("pay", func(ctx *contract.Context, _ none) error {
			paid, err := ctx.Paid("ustake")
			ctx.Annotate("paid", paid)
			return err
		}).Payable())
	stake, atom := contract.NewCoin(5, "ustake"), contract.NewCoin(5, "uatom")
	_, err := w.Execute(w.alice, w.self, `{"free":{}}`, stake)
	expectError(t, err, "free takes no funds")
	_, err = w.Execute(w.alice, w.self, `{"pay":{}}`)
	expectError(t, err, "send some ustake")
	_, err = w.Execute(w.alice, w.self, `{"pay":{}}`, stake, atom)
	expectError(t, err, "send only ustake, not uatom")
	_, err = w.Execute(w.alice, w.self, `{"pay":{}}`, contract.NewCoin(101, "ustake"))
	expectError(t, err, "insufficient funds")
	if paid := w.must(`{"pay":{}}`, stake).Attribute("wasm", "paid"); paid != "5" || w.Balance(w.self, "ustake") != stake.Amount {
		t.Errorf("it was paid %s and holds %s", paid, w.Balance(w.self, "ustake"))
	}
}

func TestAPanicFailsTheCallAndNamesItsLine(t *testing.T) {
	item := contract.NewItem[int]("item")
	var nothing map[int]int
	w := newWorld(t,
		on("panic", func(ctx *contract.Context) { item.Set(ctx, 1); panic(42) }),
		on("crash", func(*contract.Context) { nothing[0] = 1 }),           //nolint:staticcheck // the fault under test
		on("misuse", func(ctx *contract.Context) { ctx.Annotate("odd") }), //nolint:staticcheck // likewise
		on("read", func(ctx *contract.Context) { ctx.Annotate("item", item.Get(ctx)) }))
	for name, want := range map[string]string{
		"panic":  "42",
		"crash":  "assignment to entry in nil map",
		"misuse": "attributes come in pairs of key and value",
	} {
		_, err := w.Execute(w.alice, w.self, contract.Message(name, nil))
		if err == nil || !regexp.MustCompile(`^panicked at contract_test.go:\d+: `+want+`$`).MatchString(err.Error()) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if got := w.must(`{"read":{}}`).Attribute("wasm", "item"); got != "0" {
		t.Errorf("the write before the panic left %s", got)
	}
}

func TestEvents(t *testing.T) {
	w := newWorld(t,
		on("emit", func(ctx *contract.Context) {
			ctx.Annotate("sender", ctx.Sender, "height", ctx.Height, "ok", true)
			ctx.Emit("sold", "price", contract.NewCoin(3, "ustake"), "ids", []int{1, 2})
			ctx.SetData([]byte("receipt"))
		}),
		on("reserved", func(ctx *contract.Context) { ctx.Annotate("_contract_address", "other") }),
		on("short", func(ctx *contract.Context) { ctx.Emit("ab") }))
	w.Advance(4, 0)
	result := w.must(`{"emit":{}}`)
	got := strings.NewReplacer(string(w.self), "SELF", string(w.alice), "ALICE", `{"key":`, "", `,"value"`, "", `"`, "").
		Replace(string(contract.Encode(result.Events)))
	want := "[{type:execute,attributes:[_contract_address:SELF}]}," +
		"{type:wasm,attributes:[_contract_address:SELF},sender:ALICE},height:5},ok:true}]}," +
		"{type:wasm-sold,attributes:[_contract_address:SELF},price:3ustake},ids:[1,2]}]}]"
	if got != want || string(result.Data) != "receipt" {
		t.Errorf("got %s with %q\nwant %s", got, result.Data, want)
	}
	_, err := w.Execute(w.alice, w.self, `{"reserved":{}}`)
	expectError(t, err, "starts with an underscore")
	_, err = w.Execute(w.alice, w.self, `{"short":{}}`)
	expectError(t, err, "shorter than three bytes")
}

func TestMistakesInADeclarationPanicAtOnce(t *testing.T) {
	for want, declare := range map[string]func(){
		"two routes for a":   func() { contract.New(on("a", nil), on("a", nil)) },
		"a storage name has": func() { contract.NewItem[int]("") },
		"cannot hold a func": func() { contract.NewMap[string, func()]("m") },
	} {
		func() {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) {
					t.Errorf("got %q, want %q", got, want)
				}
			}()
			declare()
		}()
	}
}
