package exec

import (
	"encoding/base64"
	"slices"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
)

const (
	contractKey = "_contract_address"
	// Room for the events of a send, so that most transactions allocate twice for all of theirs.
	usualEvents     = 12
	usualAttributes = 36
)

// eventLog gathers one transaction's events.
type eventLog struct {
	events []chain.Event
	spare  []chain.Attribute
}

// open adds an event with room for so many attributes and a msg_index.
func (l *eventLog) open(eventType string, attributes int) *chain.Event {
	room := attributes + 1
	if len(l.spare) < room {
		l.spare = make([]chain.Attribute, max(room, usualAttributes))
	}
	l.events, l.spare = append(l.events, chain.Event{Type: eventType, Attributes: l.spare[:0:room]}), l.spare[room:]
	return &l.events[len(l.events)-1]
}

// emit adds an event from keys and values in turn.
func (l *eventLog) emit(eventType string, pairs ...string) {
	event := l.open(eventType, len(pairs)/2)
	for i := 0; i < len(pairs); i += 2 {
		event.Attributes = append(event.Attributes, chain.Attribute{Key: pairs[i], Value: pairs[i+1]})
	}
}

func (l *eventLog) emitMove(from, to, amount string) {
	l.emit("coin_spent", "spender", from, "amount", amount)
	l.emit("coin_received", "receiver", to, "amount", amount)
	l.emit("transfer", "recipient", to, "sender", from, "amount", amount)
}

// emitAdmission starts a transaction's events with those that remain if it fails.
func (r *Runner) emitAdmission(t *txn.Tx) {
	r.events = make([]chain.Event, 0, usualEvents)
	payer, fee := t.Credentials[0].Address.Text, ""
	if !t.Fee.IsZero() {
		fee = tx.Coin{Denom: r.Denom, Amount: t.Fee}.String()
		r.emitMove(payer, r.feeCollector.Text, fee)
		r.emit("message", "sender", payer)
	}
	r.emit("tx", "fee", fee, "fee_payer", payer)
	var buffer [160]byte
	for i := range t.Credentials {
		c := &t.Credentials[i]
		r.emit("tx", "acc_seq", string(strconv.AppendUint(append(append(buffer[:0], c.Address.Text...), '/'), t.Signers[i].Sequence, 10)))
		r.emit("tx", "signature", string(base64.StdEncoding.AppendEncode(buffer[:0], c.Signature)))
	}
}

// emitAction opens the events of a transaction's message.
func (l *eventLog) emitAction(m *txn.Msg) {
	module := "wasm"
	if m.Kind == txn.Send {
		module = "bank"
	}
	l.emit("message", "action", m.Kind.URL(), "sender", m.Sender.Text, "module", module)
}

// closeAction numbers a message's events. As in the Cosmos SDK, the first one names no module if another does.
func closeAction(events []chain.Event, index int) {
	for _, event := range events[1:] {
		if slices.ContainsFunc(event.Attributes, func(a chain.Attribute) bool { return a.Key == "module" }) {
			events[0].Attributes = events[0].Attributes[:2]
		}
	}
	number := chain.Attribute{Key: "msg_index", Value: strconv.Itoa(index)}
	for i := range events {
		events[i].Attributes = append(events[i].Attributes, number)
	}
}

// emitResponse adds the attributes and events that a contract answered with.
func (r *Runner) emitResponse(contract string, response *abi.Response) error {
	if len(response.Attributes) > 0 {
		if err := r.emitCustom("wasm", contract, response.Attributes); err != nil {
			return err
		}
	}
	for _, event := range response.Events {
		name := strings.TrimSpace(event.Type)
		if len(name) <= 2 {
			return fault.InvalidEvent.New("Event type too short: '%s'", name)
		}
		if err := r.emitCustom("wasm-"+name, contract, event.Attributes); err != nil {
			return err
		}
	}
	return nil
}

func (r *Runner) emitCustom(eventType, contract string, attributes []chain.Attribute) error {
	gas := price.Event + price.EventByte*uint64(len(eventType))
	for _, a := range attributes {
		gas += price.Attribute + price.EventByte*uint64(len(a.Key)+len(a.Value))
	}
	if err := r.charge(gas, "Custom contract event attributes"); err != nil {
		return err
	}
	event := r.open(eventType, 1+len(attributes))
	event.Attributes = append(event.Attributes, chain.Attribute{Key: contractKey, Value: contract})
	for _, a := range attributes {
		switch a.Key = strings.TrimSpace(a.Key); {
		case a.Key == "":
			return fault.InvalidEvent.New("Empty attribute key. Value: %s", a.Value)
		case a.Key[0] == '_':
			return fault.InvalidEvent.New("Attribute key starts with reserved prefix _: '%s'", a.Key)
		}
		event.Attributes = append(event.Attributes, chain.Attribute{Key: a.Key, Value: strings.TrimSpace(a.Value)})
	}
	return nil
}

// sortAttributes orders each event's attributes by key, as wasmd does with the events of a Wasm submessage.
func sortAttributes(events []chain.Event) {
	byKey := func(a, b chain.Attribute) int { return strings.Compare(a.Key, b.Key) }
	for _, event := range events {
		if !slices.IsSortedFunc(event.Attributes, byKey) {
			slices.SortStableFunc(event.Attributes, byKey)
		}
	}
}
