package exec

import (
	"slices"
	"strings"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// maxCallDepth bounds the nesting of messages and replies.
const maxCallDepth = 100

// conclude acts on a contract's response, and returns its data or that of the last reply that has any.
func (r *Runner) conclude(contract txn.Address, entry string, response *abi.Response) ([]byte, error) {
	r.depth++
	defer func() { r.depth-- }()
	data, err := response.Data, r.emitResponse(contract.Text, response)
	if err == nil && r.depth > maxCallDepth {
		err = fault.CallDepth.New("messages and replies are nested more than %d deep", maxCallDepth)
	}
	for i := 0; err == nil && i < len(response.Messages); i++ {
		var replyData []byte
		if replyData, err = r.submit(contract, &response.Messages[i]); replyData != nil {
			data = replyData
		}
	}
	return data, fault.Within(err, entry, contract.Text)
}

// submit runs a submessage and, if the contract asked for one, the reply.
func (r *Runner) submit(contract txn.Address, m *abi.SubMsg) (replyData []byte, err error) {
	mark, first := r.Store.Mark(), len(r.events)
	outcome, err := r.runLimited(contract, m)
	if failure := fault.As(err); failure != nil && m.ReplyOnError {
		r.Store.Rollback(mark)
		r.events = r.events[:first]
		return r.reply(contract, m, abi.Outcome{Error: failure.Redacted()})
	}
	if err != nil {
		return nil, err
	}
	if m.Msg.Module == "wasm" {
		outcome.Events = r.events[first:]
		sortAttributes(outcome.Events)
	}
	if !m.ReplyOnSuccess {
		return nil, nil
	}
	return r.reply(contract, m, outcome)
}

func (r *Runner) reply(address txn.Address, m *abi.SubMsg, outcome abi.Outcome) ([]byte, error) {
	contract, err := r.instance(address) // the submessage may have migrated it
	if err != nil {
		return nil, err
	}
	response, err := r.invoke(contract, "reply", fault.ExecuteFailed, abi.AppendReply(nil, m, outcome))
	if err != nil {
		return nil, fault.Wrap(err, "reply")
	}
	r.emit("reply", contractKey, contract.Text)
	data, err := r.conclude(address, "reply", &response)
	return data, fault.Wrap(err, "reply: dispatch")
}

// runRequest runs what a contract asked for, as that contract.
func (r *Runner) runRequest(contract txn.Address, q *abi.Request) (outcome abi.Outcome, err error) {
	if err := r.charge(price.Submessage+price.SubmessageByte*uint64(len(q.Data)), "submessage"); err != nil {
		return outcome, err
	}
	coins, err := normalize(q.Coins)
	switch {
	case err != nil:
		return outcome, err
	case q.Module == "bank" && q.Variant == "burn":
		return outcome, r.burn(contract, coins)
	case q.Module == "bank" && q.Variant == "send" && len(q.Coins) == 0:
		return outcome, nil
	}
	m, err := translate(contract, q, coins)
	if err != nil {
		return outcome, err
	}
	if err := m.Check(r.Prefix); err != nil {
		return outcome, fault.Wrap(err, "failed basic validation for message type "+m.Kind.URL())
	}
	if m.Sender.Text != contract.Text {
		return outcome, fault.Unauthorized.New("contract doesn't have permission")
	}
	outcome.ResponseURL = m.Kind.URL() + responseSuffix
	outcome.Response, err = r.run(&m)
	return outcome, err
}

var requestKinds = map[[2]string]txn.Kind{
	{"bank", "send"}:         txn.Send,
	{"wasm", "execute"}:      txn.Execute,
	{"wasm", "instantiate"}:  txn.Instantiate,
	{"wasm", "instantiate2"}: txn.Instantiate2,
	{"wasm", "migrate"}:      txn.Migrate,
	{"wasm", "update_admin"}: txn.UpdateAdmin,
	{"wasm", "clear_admin"}:  txn.ClearAdmin,
}

func translate(contract txn.Address, q *abi.Request, coins tx.Coins) (txn.Msg, error) {
	if q.Module == "any" || q.Module == "stargate" {
		m, err := txn.DecodeMsg(q.TypeURL, q.Data)
		if fault.TxParse.Is(err) {
			err = fault.InvalidMsg.New("Cannot unpack proto message with type URL: %.100s (%v)", q.TypeURL, err)
		}
		return m, err
	}
	kind, known := requestKinds[[2]string{q.Module, q.Variant}]
	if !known {
		return txn.Msg{}, fault.UnknownMsg.New("this chain does not support the message %.100q", q.Name())
	}
	m := txn.Msg{Kind: kind, Sender: contract, Target: txn.Address{Text: q.Address}, CodeID: q.CodeID, Label: q.Label, Body: q.Data, Salt: q.Salt, Funds: coins}
	if kind != txn.ClearAdmin {
		m.Admin.Text = q.Admin
	}
	return m, nil
}

// normalize sorts a contract's coins, adds up those of one denom and drops zeros, as wasmd does.
func normalize(written []abi.Coin) (tx.Coins, error) {
	coins := make(tx.Coins, 0, len(written))
	for _, c := range written {
		amount, err := tx.ParseAmount(c.Amount)
		if err != nil {
			return nil, fault.InvalidCoins.New("%v", err)
		}
		if err := tx.CheckDenom(c.Denom); err != nil {
			return nil, fault.Undefined.New("%v", err)
		}
		if !amount.IsZero() {
			coins = append(coins, tx.Coin{Denom: c.Denom, Amount: amount})
		}
	}
	sortCoins(coins)
	merged := coins[:0]
	for _, coin := range coins {
		if last := len(merged) - 1; last < 0 || merged[last].Denom != coin.Denom {
			merged = append(merged, coin)
		} else if _, overflow := merged[last].Amount.AddOverflow(&merged[last].Amount, &coin.Amount); overflow {
			return nil, fault.InvalidCoins.New("the amounts of %s add up to more than 256 bits", coin.Denom)
		}
	}
	return merged, nil
}

func sortCoins(coins tx.Coins) {
	slices.SortFunc(coins, func(a, b tx.Coin) int { return strings.Compare(a.Denom, b.Denom) })
}
