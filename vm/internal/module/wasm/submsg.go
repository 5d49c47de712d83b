package wasm

import (
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

const (
	maxCallDepth = 100 // of messages and replies
	// maxBodyBytes keeps a message whose body may be recorded as small as one in a transaction, so that it fits the state.
	maxBodyBytes = chain.TxBytesCeiling
	// freeReplyBytes is how much of a reply its call's price covers. Events are spelled again in each reply that they pass.
	freeReplyBytes = 64 << 10
)

// conclude acts on a contract's response, and returns its data or that of the last reply that has any.
func (k *Keeper) conclude(contract module.Address, entry string, response *abi.Response) ([]byte, error) {
	k.Depth++
	defer func() { k.Depth-- }()
	data, err := response.Data, k.emitResponse(contract.Text, response)
	if err == nil && k.Depth > maxCallDepth {
		err = fault.CallDepth.New("messages and replies are nested more than %d deep", maxCallDepth)
	}
	for i := 0; err == nil && i < len(response.Messages); i++ {
		var replyData []byte
		if replyData, err = k.submit(contract, &response.Messages[i]); replyData != nil {
			data = replyData
		}
	}
	return data, fault.Within(err, entry, contract.Text)
}

// submit runs a submessage and, if the contract asked for one, the reply.
func (k *Keeper) submit(contract module.Address, m *abi.SubMsg) (replyData []byte, err error) {
	if m.LacksReplyOn {
		return nil, fault.Invalid.New("replyOn value")
	}
	mark, first := k.Store.Mark(), len(k.Events)
	outcome, err := k.runLimited(contract, m)
	if failure := fault.As(err); failure != nil && m.ReplyOnError {
		k.Store.Rollback(mark)
		k.Events = k.Events[:first]
		return k.reply(contract, m, abi.Outcome{Error: failure.Redacted()})
	}
	if err != nil {
		return nil, err
	}
	if m.Msg.Module == "wasm" {
		outcome.Events = k.Events[first:]
		sortAttributes(outcome.Events)
	}
	if !m.ReplyOnSuccess {
		return nil, nil
	}
	return k.reply(contract, m, outcome)
}

func (k *Keeper) reply(address module.Address, m *abi.SubMsg, outcome abi.Outcome) ([]byte, error) {
	contract, err := k.instance(address) // the submessage may have migrated it
	if err != nil {
		return nil, err
	}
	reply := abi.AppendReply(nil, m, outcome)
	if len(reply) > freeReplyBytes && k.Has(rules.WasmdBoundary) {
		if err := k.Charge(price.AnswerByte*uint64(len(reply)-freeReplyBytes), "reply"); err != nil {
			return nil, err
		}
	}
	response, err := k.invoke(contract, "reply", fault.ExecuteFailed, reply)
	if err != nil {
		return nil, fault.Wrap(err, "reply")
	}
	k.Emit("reply", contractKey, contract.Text)
	data, err := k.conclude(address, "reply", &response)
	return data, fault.Wrap(err, "reply: dispatch")
}

// runLimited runs a submessage within its own gas limit, if it has one.
func (k *Keeper) runLimited(contract module.Address, m *abi.SubMsg) (outcome abi.Outcome, err error) {
	if m.GasLimit == nil {
		return k.runRequest(contract, &m.Msg)
	}
	starved, err := k.Within(*m.GasLimit, func() (err error) {
		outcome, err = k.runRequest(contract, &m.Msg)
		return err
	})
	if fault.OutOfGas.Is(err) && !starved {
		err = fault.Wrap(err, "SubMsg hit gas limit")
	}
	return outcome, err
}

// runRequest runs what a contract asked for, as that contract.
func (k *Keeper) runRequest(contract module.Address, q *abi.Request) (outcome abi.Outcome, err error) {
	if err := k.Spend(price.Submessage+price.SubmessageByte*uint64(len(q.Data)), "submessage"); err != nil {
		return outcome, err
	}
	coins, err := k.normalize(q.Coins)
	switch {
	case err != nil:
		return outcome, err
	case len(q.Data) > maxBodyBytes && q.Variant != "execute":
		return outcome, fault.Limit.New("the body of the message has %d bytes, and may have %d", len(q.Data), maxBodyBytes)
	case q.Module == "bank" && q.Variant == "burn":
		return outcome, k.bank.Burn(contract, coins)
	case q.Module == "bank" && q.Variant == "send" && len(q.Coins) == 0:
		return outcome, nil
	}
	m, err := k.translate(contract, q, coins)
	if err != nil {
		return outcome, err
	}
	k.checker = module.Checker{Prefix: k.Prefix, Rules: k.Terms.Rules}
	if err := k.checker.Check(m); err != nil {
		return outcome, fault.Wrap(err, "failed basic validation for message type "+m.URL)
	}
	if m.Signer().Text != contract.Text {
		return outcome, fault.Unauthorized.New("contract doesn't have permission")
	}
	outcome.ResponseURL = m.URL + module.ResponseSuffix
	outcome.Response, err = k.Run(m)
	return outcome, err
}

func (k *Keeper) translate(contract module.Address, q *abi.Request, coins tx.Coins) (module.Msg, error) {
	if q.Module == "any" || q.Module == "stargate" {
		r := module.Reader{Table: k.Table, Rules: k.Terms.Rules}
		r.Lenient = k.Has(rules.WasmdBoundary)
		m := r.Msg([]byte(q.TypeURL), q.Data)
		if fault.TxParse.Is(r.Err) {
			return m, fault.InvalidMsg.New("Cannot unpack proto message with type URL: %.100s (%v)", q.TypeURL, r.Err)
		}
		return m, r.Err
	}
	if k.IsCustom(q) {
		return k.TranslateCustom(contract, q)
	}
	m, known := k.Translate(contract, q, coins)
	if !known {
		return m, fault.UnknownMsg.New("this chain does not support the message %.100q", q.Name())
	}
	return m, nil
}

// normalize sorts a contract's coins, adds up those of one denom and drops zeros, as wasmd does.
func (k *Keeper) normalize(written []abi.Coin) (tx.Coins, error) {
	coins := make(tx.Coins, 0, len(written))
	for _, c := range written {
		amount, err := tx.ParseAmount(c.Amount)
		negative := false
		if err != nil && k.Has(rules.WasmdBoundary) {
			amount, negative, err = wire.ContractAmount(c.Amount)
		}
		if negative {
			return nil, fault.Undefined.New("%v", err)
		} else if err != nil {
			return nil, fault.InvalidCoins.New("%v", err)
		}
		if err := tx.CheckDenom(c.Denom); err != nil {
			return nil, fault.Undefined.New("%v", err)
		}
		if !amount.IsZero() {
			coins = append(coins, tx.Coin{Denom: c.Denom, Amount: amount})
		}
	}
	module.SortCoins(coins)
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
