package tokenfactory

import (
	"cmp"
	"fmt"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
)

// The JSON here is that of the crate token-bindings, and of Osmosis's and Neutron's own bindings.

func createOfJSON(from module.From, q *abi.Custom) (module.Body, error) {
	return &msgCreate{From: from, subdenom: q.Text("subdenom"), metadata: q.Metadata}, nil
}

func supplyOfJSON(from module.From, q *abi.Custom, holderField string) (msgMint, error) {
	amount, err := tx.ParseAmount(q.Text("amount"))
	if err != nil {
		return msgMint{}, fault.InvalidCoins.New("%v", err)
	}
	return msgMint{from, tx.Coin{Denom: q.Text("denom"), Amount: amount}, module.Address{Text: q.Text(holderField)}}, nil
}

func mintOfJSON(from module.From, q *abi.Custom) (module.Body, error) {
	m, err := supplyOfJSON(from, q, "mint_to_address")
	return &m, cmp.Or(err, q.Require("mint_to_address"))
}

func burnOfJSON(from module.From, q *abi.Custom) (module.Body, error) {
	m, err := supplyOfJSON(from, q, "burn_from_address")
	return &msgBurn{m}, err
}

// assignmentOfJSON wants the field, so that a misspelt one does not give the role to nobody.
func assignmentOfJSON(from module.From, q *abi.Custom, field string) (module.Body, error) {
	return &assignment{from, q.Text("denom"), module.Address{Text: q.Text(field)}}, q.Require(field)
}

func changeAdminOfJSON(from module.From, q *abi.Custom) (module.Body, error) {
	return assignmentOfJSON(from, q, "new_admin_address")
}

func setHookOfJSON(from module.From, q *abi.Custom) (module.Body, error) {
	return assignmentOfJSON(from, q, "contract_addr")
}

func setMetadataOfJSON(from module.From, q *abi.Custom) (module.Body, error) {
	metadata := cmp.Or(q.Metadata, new(pb.Metadata))
	return &msgSetMetadata{from, cmp.Or(q.Text("denom"), metadata.Base), metadata}, nil
}

func textAnswer(name, text string) []byte {
	return append(abi.AppendString(fmt.Appendf(nil, `{"%s":`, name), text), '}')
}

func (k *Keeper) answerFullDenom(q *abi.Custom) ([]byte, error) {
	creator, err := k.QueryAddress(q.Text("creator_addr"))
	if err != nil {
		return nil, err
	}
	denom, err := denomOf(creator, q.Text("subdenom"))
	return textAnswer("denom", denom), err
}

func (k *Keeper) answerAdmin(q *abi.Custom) ([]byte, error) {
	admin, exists := k.address(adminKeys, q.Text("denom"))
	if !exists {
		return nil, fault.NoSuchDenom.New("denom: %.128s", q.Text("denom"))
	}
	return textAnswer("admin", admin), nil
}

// answerDenomAdmin finds the whole denom in the field subdenom, as Osmosis and Neutron do.
func (k *Keeper) answerDenomAdmin(q *abi.Custom) ([]byte, error) {
	admin, _ := k.address(adminKeys, q.Text("subdenom"))
	return textAnswer("admin", admin), nil
}

func (k *Keeper) answerHook(q *abi.Custom) ([]byte, error) {
	hook, _ := k.address(hookKeys, q.Text("denom"))
	return textAnswer("contract_addr", hook), nil
}

func (k *Keeper) answerDenomsByCreator(q *abi.Custom) ([]byte, error) {
	denoms, err := k.denomsOf(q.Text("creator"))
	return append(abi.AppendList([]byte(`{"denoms":`), denoms, abi.AppendString), '}'), err
}

// The crate's types refuse a field that they do not know, so the last two answers leave out the URI and the gas.

func (k *Keeper) answerMetadata(q *abi.Custom) ([]byte, error) {
	metadata, exists := k.bank.Metadata(q.Text("denom"))
	if !exists {
		return []byte(`{"metadata":null}`), nil
	}
	answer := append(module.AppendMetadata([]byte(`{"metadata":`), metadata, false), '}')
	return answer, k.Spend(price.JSON(answer), "contract sub-query")
}

func (k *Keeper) answerParams(*abi.Custom) ([]byte, error) {
	return append(abi.AppendList([]byte(`{"params":{"denom_creation_fee":`), creationFee(k.Params()), abi.AppendCoin), "}}"...), nil
}
