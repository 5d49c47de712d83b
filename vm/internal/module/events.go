package module

import "github.com/dittochain/ditto/internal/format/chain"

// Room for the events of a send, so that most transactions allocate twice for all of theirs.
const usualEvents, usualAttributes = 12, 36

// eventLog gathers one transaction's events.
type eventLog struct {
	Events []chain.Event
	spare  []chain.Attribute
}

// OpenEvent adds an event with room for so many attributes and a msg_index.
func (l *eventLog) OpenEvent(eventType string, attributes int) *chain.Event {
	room := attributes + 1
	if len(l.spare) < room {
		l.spare = make([]chain.Attribute, max(room, usualAttributes))
	}
	l.Events, l.spare = append(l.Events, chain.Event{Type: eventType, Attributes: l.spare[:0:room]}), l.spare[room:]
	return &l.Events[len(l.Events)-1]
}

// Emit adds an event from keys and values in turn.
func (l *eventLog) Emit(eventType string, pairs ...string) {
	event := l.OpenEvent(eventType, len(pairs)/2)
	for i := 0; i < len(pairs); i += 2 {
		event.Attributes = append(event.Attributes, chain.Attribute{Key: pairs[i], Value: pairs[i+1]})
	}
}

// EmitMove announces a transfer of coins.
func (l *eventLog) EmitMove(from, to, amount string) {
	l.Emit("coin_spent", "spender", from, "amount", amount)
	l.Emit("coin_received", "receiver", to, "amount", amount)
	l.Emit("transfer", "recipient", to, "sender", from, "amount", amount)
}

// StartEvents begins a transaction's events.
func (l *eventLog) StartEvents() { l.Events = make([]chain.Event, 0, usualEvents) }
