package vm

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

var (
	gold           = tx.FactoryDenom(alice, "gold")
	factoryAccount = tx.EncodeAddress(devnet.Prefix, schema.ModuleAddress("tokenfactory"))
	burnerAccount  = tx.EncodeAddress(devnet.Prefix, schema.ModuleAddress("wasm"))
)

func mint(sender, to, amount string) tx.Mint {
	return tx.Mint{Sender: sender, To: to, Amount: coins(amount)[0]}
}

// goldChain has alice's denom gold, of which she holds 100.
func goldChain(t *testing.T, changes ...func(*testChain)) *testChain {
	c := newChain(t, changes...)
	c.ok(alice, tx.CreateDenom{Sender: alice, Subdenom: "gold"}, mint(alice, "", "100"+gold))
	return c
}

func (c *testChain) denomAdmin(denom, subdenom string) string {
	request := &pb.QueryDenomAuthorityMetadataRequest{Denom: denom, Subdenom: subdenom}
	return ask[pb.QueryDenomAuthorityMetadataResponse](c, pb.PathDenomAdmin, request).AuthorityMetadata.Admin
}

func goldMetadata() tx.DenomMetadata {
	units := []tx.DenomUnit{{Denom: gold}, {Denom: "GOLD", Exponent: 6, Aliases: []string{"au"}}}
	return tx.DenomMetadata{Description: "\"é\"\n", Units: units, Base: gold, Display: "GOLD", Name: "Gold", Symbol: "G", URI: "u"}
}

func TestTheFactoryHasOsmosissEvents(t *testing.T) {
	c := newChain(t)
	contract := c.create(c.upload(hook{block: `{"ok":{"attributes":[{"key":"dropped","value":"1"}]}}`}.wasm()), done, "")
	want := func(msg tx.Msg, name, events string) []byte {
		t.Helper()
		result := c.ok(alice, msg)
		events = "\nmessage action=/osmosis.tokenfactory.v1beta1." + name + " sender=alice module=tokenfactory" + events
		wantEvents(t, result.Events[admissionEvents:], events, " msg_index=0", "", gold, "gold", factoryAccount, "factory", contract, "hook")
		return result.Data
	}
	data := want(tx.CreateDenom{Sender: alice, Subdenom: "gold"}, "MsgCreateDenom", `
		create_denom creator=alice new_token_denom=gold`)
	response := pb.Pack("/osmosis.tokenfactory.v1beta1.MsgCreateDenomResponse", &pb.MsgCreateDenomResponse{NewTokenDenom: gold})
	equal(t, string(data), string(pb.Marshal(&pb.TxMsgData{MsgResponses: []*pb.Any{response}})))
	want(tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: contract}, "MsgSetBeforeSendHook", `
		set_before_send_hook denom=gold before_send_hook_address=hook`)
	want(mint(alice, "", "9"+gold), "MsgMint", `
		coin_received receiver=factory amount=9gold
		coinbase minter=factory amount=9gold
		coin_spent spender=factory amount=9gold
		coin_received receiver=alice amount=9gold
		transfer recipient=alice sender=factory amount=9gold
		message sender=factory
		tf_mint mint_to_address=alice amount=9gold`)
	want(tx.Burn{Sender: alice, Amount: tx.NewCoin(2, gold)}, "MsgBurn", `
		coin_spent spender=alice amount=2gold
		coin_received receiver=factory amount=2gold
		transfer recipient=factory sender=alice amount=2gold
		message sender=alice
		coin_spent spender=factory amount=2gold
		burn burner=factory amount=2gold
		tf_burn burn_from_address=alice amount=2gold`)
	want(tx.DescribeDenom{Sender: alice, Metadata: goldMetadata()}, "MsgSetDenomMetadata", `
		set_denom_metadata denom=gold denom_metadata=description:"\"\303\251\"\n" denom_units:<denom:"gold" > `+
		`denom_units:<denom:"GOLD" exponent:6 aliases:"au" > base:"gold" display:"GOLD" name:"Gold" symbol:"G" uri:"u" `)
	want(tx.ChangeDenomAdmin{Sender: alice, Denom: gold, NewAdmin: bob}, "MsgChangeAdmin", `
		change_admin denom=gold new_admin=bob`)

	equal(t, c.denomAdmin(gold, "")+c.denomAdmin(alice, "gold")+c.denomAdmin(strings.ReplaceAll(gold, "/", "%2F"), "")+c.denomAdmin("uatom", ""), bob+bob+bob)
	equal(t, ask[pb.QueryBeforeSendHookAddressResponse](c, pb.PathDenomHook, &pb.QueryBeforeSendHookAddressRequest{Denom: gold}).CosmwasmAddress, contract)
	hooks := ask[pb.QueryAllBeforeSendHooksAddressesResponse](c, pb.PathDenomHooks, new(pb.Coin))
	equal(t, fmt.Sprint(hooks.Denoms, hooks.BeforeSendHookAddresses), fmt.Sprint([]string{gold}, []string{contract}))
	equal(t, ask[pb.QuerySupplyOfResponse](c, pb.PathSupplyOf, &pb.QuerySupplyOfRequest{Denom: gold}).Amount.Amount, "7")
	equal(t, ask[pb.QueryDenomMetadataResponse](c, pb.PathDenomMetadata, &pb.QueryDenomMetadataRequest{Denom: gold}).Metadata.Name, "Gold")
}

func TestOnlyTheAdminRulesADenom(t *testing.T) {
	c := goldChain(t)
	c.ok(alice, send(alice, bob, "50"+gold))
	refused := func(sender, admin string) {
		t.Helper()
		for _, msg := range []tx.Msg{
			mint(sender, "", "1"+gold), tx.Burn{Sender: sender, Amount: tx.NewCoin(1, gold)}, tx.DescribeDenom{Sender: sender, Metadata: goldMetadata()},
			tx.ChangeDenomAdmin{Sender: sender, Denom: gold, NewAdmin: sender}, tx.SetBeforeSendHook{Sender: sender, Denom: gold},
		} {
			c.fails("tokenfactory 3", "is "+admin, sender, msg)
		}
	}
	refused(bob, alice)
	c.ok(alice, tx.ChangeDenomAdmin{Sender: alice, Denom: gold, NewAdmin: strings.ToUpper(bob)})
	refused(alice, bob)
	c.ok(bob, mint(bob, "", "1"+gold), tx.ChangeDenomAdmin{Sender: bob, Denom: gold})
	refused(bob, "nobody")
	c.fails("tokenfactory 2", gold, alice, tx.CreateDenom{Sender: alice, Subdenom: "gold"})
}

func TestTheFactoryRefuses(t *testing.T) {
	old := tx.FactoryDenom(alice, "old")
	c := goldChain(t, func(c *testChain) { c.config.Genesis.Balances[1].Coins += ",5" + old })
	c.fails("tokenfactory 2", old, alice, tx.CreateDenom{Sender: alice, Subdenom: "old"})
	c.fails("tokenfactory 10", old, alice, mint(alice, "", "1"+old))
	c.ok(alice, mint(alice, bob, hugeAmount+gold))
	c.fails("sdk 10", "256 bits", alice, mint(alice, carol, hugeAmount+gold))
	c.fails("sdk 5", "smaller than 101", alice, tx.Burn{Sender: alice, Amount: tx.NewCoin(101, gold)})
	c.fails("sdk 4", "not allowed to receive", alice, send(alice, factoryAccount, "1"+gold))
	c.fails("sdk 4", "not allowed to receive", alice, mint(alice, feeCollector, "1"+gold))

	seizure := &pb.MsgBurn{Sender: alice, Amount: &pb.Coin{Denom: gold, Amount: "1"}, BurnFromAddress: bob}
	for text, msg := range map[string]tx.Msg{
		"only its own coins":  tx.Raw{TypeURL: pb.URL(seizure), Value: pb.Marshal(seizure)},
		"max length is 44":    tx.CreateDenom{Sender: alice, Subdenom: strings.Repeat("a", 45)},
		"letters, digits":     tx.CreateDenom{Sender: alice, Subdenom: "a b"},
		"not of the form":     mint(alice, "", "1ustake"),
		"is zero":             tx.Mint{Sender: alice, Amount: tx.Coin{Denom: gold}},
		"a name and a symbol": tx.DescribeDenom{Sender: alice},
	} {
		if _, err := c.rules.Decode(must(draft(usualGas, msg).Sign(devnet.ChainID, c.signer(alice)))); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
}

func TestANewDenomCostsWhatTheGenesisAndTheAuthoritySay(t *testing.T) {
	n := 0
	create := func(c *testChain) (gas uint64, paid string) {
		n++
		result := c.ok(alice, tx.CreateDenom{Sender: alice, Subdenom: fmt.Sprint(n)})
		result.Events = result.Events[admissionEvents:]
		return result.GasUsed, attribute(result, "transfer", "amount") + attribute(result, "transfer", "recipient")
	}
	usual, paid := create(newChain(t))
	equal(t, paid, "")
	c := newChain(t, governed(bob), func(c *testChain) { c.config.Genesis.DenomCreation = &DenomCreation{Fee: "7ustake"} })
	_, paid = create(c)
	equal(t, paid, "7ustake"+feeCollector)
	c.fails("sdk 4", "invalid authority", alice, tx.UpdateFactoryParams{Sender: alice})
	c.fails("sdk 10", "must be in ustake", bob, tx.UpdateFactoryParams{Sender: bob, Fee: coins("1uatom")})
	c.ok(bob, tx.UpdateFactoryParams{Sender: bob, Fee: coins("9" + devnet.Funds)})
	c.fails("sdk 5", "fee for a new denom", alice, tx.CreateDenom{Sender: alice})
	c.ok(bob, tx.UpdateFactoryParams{Sender: bob, Gas: 1})
	gas, paid := create(c)
	equal(t, fmt.Sprint(usual-gas, paid), "999999")
}

func TestTheFirstRulesKnowNoFactoryAndOtherCoinsPayNothingForIt(t *testing.T) {
	c := newChain(t, firstRules, func(c *testChain) { c.config.Genesis.Balances[0].Coins += ",9" + gold })
	contract := c.puppet(puppet{}, "")
	c.fails("wasm 20", `"custom"`, alice, execute(alice, contract, sending(sub("never", `{"custom":{"create_denom":{"subdenom":"a"}}}`))))
	equal(t, c.askChain(contract, `{"custom":{"params":{}}}`), `{"error":{"unsupported_request":{"kind":"custom"}}}`)
	bound := tx.StoreCode{Sender: alice, Wasm: puppet{export: "requires_token_factory"}.wasm()}
	c.fails("wasm 2", "token_factory", alice, bound)
	c.ok(alice, send(alice, factoryAccount, "1ustake"))
	plain, alike := c.ok(alice, send(alice, bob, "1uatom,1ustake")).GasUsed, c.ok(alice, send(alice, bob, "1"+gold)).GasUsed
	c.enter(newestTerms(""))
	c.ok(alice, bound)
	equal(t, CheckCode(bound.Wasm), nil)
	equal(t, c.ok(alice, send(alice, bob, "1uatom,1ustake")).GasUsed, plain)
	equal(t, c.ok(alice, send(alice, bob, "1"+gold)).GasUsed > alike, true)
}

func TestCustomMessagesAndQueries(t *testing.T) {
	c := newChain(t, func(c *testChain) { c.config.Genesis.DenomCreation = &DenomCreation{Fee: "2ustake"} })
	contract, watcher := c.puppet(puppet{}, "9ustake"), c.create(c.upload(hook{}.wasm()), done, "")
	for subdenom, wrapping := range map[string]string{"a": `{"custom":%s}`, "b": `{"custom":{"token":%s}}`, "c": `{"custom":{"token_factory":%s}}`} {
		denom := tx.FactoryDenom(contract, subdenom)
		fill := strings.NewReplacer("DENOM", denom, "SUB", subdenom, "SELF", contract, "OTHER", stranger(int(subdenom[0])), "HOOK", watcher).Replace
		order := func(msg string) tx.Msg {
			return execute(alice, contract, sending(sub("success", fill(fmt.Sprintf(wrapping, msg)))))
		}
		want := func(query, answer string) {
			t.Helper()
			equal(t, c.askChain(contract, wrapping, fill(query)), fill(answer))
		}
		const units = `"denom_units":[{"denom":"DENOM","exponent":0,"aliases":["x"]}]`
		described := func(name string) {
			t.Helper()
			want(`{"metadata":{"denom":"DENOM"}}`, `{"metadata":{"description":"",`+units+`,"base":"DENOM","display":"DENOM","name":"`+name+`","symbol":"S"}}`)
		}
		want(`{"metadata":{"denom":"DENOM"}}`, `{"metadata":null}`)
		want(`{"admin":{"denom":"DENOM"}}`, `{"ok":{"error":"codespace: tokenfactory, code: 10"}}`)
		c.ok(alice, order(`{"create_denom":{"subdenom":"SUB","metadata":{"description":null,`+units+`,"base":null,"display":"DENOM","name":"1","symbol":"S"}}}`))
		equal(t, strings.Contains(c.raw(contract, "reply"), `"data":"`+b64(pb.Marshal(&pb.MsgCreateDenomResponse{NewTokenDenom: denom}))), true)
		described("1")
		c.ok(alice, order(`{"set_metadata":{"denom":"DENOM","metadata":{`+units+`,"display":"DENOM","name":"2","symbol":"S","uri":"u"}}}`))
		described("2")
		c.ok(alice, order(`{"set_denom_metadata":{`+units+`,"base":"DENOM","display":"DENOM","name":"3","symbol":"S"}}`))
		described("3")
		c.ok(alice,
			order(`{"set_before_send_hook":{"denom":"DENOM","contract_addr":"HOOK"}}`),
			order(`{"mint_tokens":{"denom":"DENOM","amount":"5","mint_to_address":"OTHER"}}`),
			order(`{"mint_tokens":{"denom":"DENOM","amount":"3","mint_to_address":"SELF"}}`),
			order(`{"burn_tokens":{"denom":"DENOM","amount":"1","burn_from_address":""}}`),
			order(`{"burn_tokens":{"denom":"DENOM","amount":"2","burn_from_address":"SELF"}}`),
		)
		equal(t, c.balance(fill("OTHER")), "5"+denom)
		c.fails("sdk 37", "only its own", alice, order(`{"burn_tokens":{"denom":"DENOM","amount":"1","burn_from_address":"OTHER"}}`))
		c.fails("wasm 20", "force_transfer", alice, order(`{"force_transfer":{"denom":"DENOM"}}`))
		c.fails("wasm 10", `"new_admin_address" is missing`, alice, order(`{"change_admin":{"denom":"DENOM","new_admin":"OTHER"}}`))
		c.fails("wasm 10", `"amount" is not a string`, alice, order(`{"mint_tokens":{"denom":"DENOM","amount":1}}`))
		c.fails("sdk 18", "its base must be", alice, order(`{"set_metadata":{"denom":"DENOM","metadata":{"base":"ustake"}}}`))
		c.ok(alice, order(`{"change_admin":{"denom":"DENOM","new_admin_address":"OTHER"}}`))

		want(`{"full_denom":{"creator_addr":"SELF","subdenom":"SUB"}}`, `{"denom":"DENOM"}`)
		want(`{"admin":{"denom":"DENOM"}}`, `{"admin":"OTHER"}`)
		want(`{"denom_admin":{"subdenom":"DENOM"}}`, `{"admin":"OTHER"}`)
		want(`{"before_send_hook":{"denom":"DENOM"}}`, `{"contract_addr":"HOOK"}`)
		want(`{"params":{}}`, `{"params":{"denom_creation_fee":[{"denom":"ustake","amount":"2"}]}}`)
		want(`{"pool_state":{"id":1}}`, `{"error":{"unsupported_request":{"kind":"custom"}}}`)
	}
	equal(t, c.balance(contract), "3ustake")
	equal(t, c.askChain(contract, `{"custom":{"denoms_by_creator":{"creator":%q}}}`, contract), fmt.Sprintf(`{"denoms":["%[1]sa","%[1]sb","%[1]sc"]}`, tx.FactoryDenom(contract, "")))
}

// The model knows only who created each denom and whom it was handed to.
func TestOnlyAdminsMintAndNobodyTakesAHoldersCoins(t *testing.T) {
	minted := 0
	for seed := range *seeds {
		w := newWorld(t, 1+seed)
		w.only = []string{"MsgCreateDenom", "MsgMint", "MsgMint", "MsgBurn", "MsgChangeAdmin", "MsgSetBeforeSendHook", "MsgSend"}
		admins, before := map[string]string{}, w.c.contents()
		for range 200 {
			next := w.next()
			result, signer := w.c.block(next).Results[0], next.tx.Credentials[0].Address
			after, ruled := w.c.contents(), maps.Clone(admins)
			wantConserved(t, before, after, result)
			for _, event := range result.Events {
				switch values := event.Attributes; event.Type {
				case "create_denom":
					admins[values[1].Value], ruled[values[1].Value] = signer.Text, signer.Text
				case "change_admin":
					equal(t, admins[values[0].Value], signer.Text)
					admins[values[0].Value] = values[1].Value
				}
			}
			for key := range after {
				if _, existed := before[key]; !existed {
					before[key] = ""
				}
			}
			for key, value := range before {
				was, is := schema.DecodeAmount([]byte(value)), schema.DecodeAmount([]byte(after[key]))
				switch {
				case key[0] == schema.Supplies && was != is:
					equal(t, ruled[key[1:]], signer.Text)
					minted++
				case key[0] == schema.Balances && is.Lt(&was):
					equal(t, key[2:2+key[1]], string(signer.Raw))
				}
			}
			before = after
		}
	}
	if minted < 20 {
		t.Errorf("supplies changed only %d times", minted)
	}
}

func TestAPageOfCoinsCostsTheSameHoweverManyDenomsThereAre(t *testing.T) {
	held := []string{"7" + devnet.Denom, "7zzz"}
	for i := range 3000 {
		held = append(held, fmt.Sprint(7, tx.FactoryDenom(bob, fmt.Sprint(i))))
	}
	c := newChain(t, func(c *testChain) {
		c.config.QueryGas = 400_000 // for about 1,300 of them
		c.config.Genesis.Balances = append(c.config.Genesis.Balances, Balance{stranger(1), strings.Join(held, ",")})
	})
	for _, request := range []*pb.PageRequest{{}, {Limit: 999, Reverse: true}, {Limit: 1, Key: []byte("g")}, {Limit: 1, Reverse: true, Key: []byte("factory/" + bob + "/0")}} {
		want := slices.DeleteFunc(coins(strings.Join(held, ",")), func(c tx.Coin) bool {
			return request.Key != nil && strings.Compare(c.Denom, string(request.Key)) == map[bool]int{false: -1, true: 1}[request.Reverse]
		})
		if request.Reverse {
			slices.Reverse(want)
		}
		var got []*pb.Coin
		for more := true; more; more = request.Key != nil {
			page := ask[pb.QueryAllBalancesResponse](c, pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: stranger(1), Pagination: request})
			got, request.Key = append(got, page.Balances...), page.Pagination.NextKey
		}
		equal(t, coinList(got) == want.String(), true)
	}
	equal(t, len(ask[pb.QueryTotalSupplyResponse](c, pb.PathTotalSupply, new(pb.QueryTotalSupplyRequest)).Supply), 1000)
}
