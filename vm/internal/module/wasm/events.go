package wasm

import (
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
)

const contractKey = "_contract_address"

// emitResponse adds the attributes and events that a contract answered with.
func (k *Keeper) emitResponse(contract string, response *abi.Response) error {
	if len(response.Attributes) > 0 {
		if err := k.emitCustom("wasm", contract, response.Attributes); err != nil {
			return err
		}
	}
	for _, event := range response.Events {
		name := strings.TrimSpace(event.Type)
		if len(name) <= 2 {
			return fault.InvalidEvent.New("Event type too short: '%s'", name)
		}
		if err := k.emitCustom("wasm-"+name, contract, event.Attributes); err != nil {
			return err
		}
	}
	return nil
}

func (k *Keeper) emitCustom(eventType, contract string, attributes []chain.Attribute) error {
	size := uint64(len(eventType))
	for _, a := range attributes {
		size += uint64(len(a.Key) + len(a.Value))
	}
	work := price.Event + price.Attribute*uint64(len(attributes)) + price.EventByte*size
	if err := k.Pay(work, price.EventFootprintByte*size, "Custom contract event attributes"); err != nil {
		return err
	}
	event := k.OpenEvent(eventType, 1+len(attributes))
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
