package abi

import (
	"slices"
	"strings"
)

// A choice is a variant of an enum. Of several in one object, wasmd takes the one that is listed first here.
type choice struct {
	name     string
	fields   []string // those that it has, if they are read
	variants []choice // if it is an enum itself
}

func with(name, fields string) choice { return choice{name: name, fields: strings.Fields(fields)} }

func among(name string, variants ...choice) choice {
	return choice{name: name, variants: append([]choice{}, variants...)}
}

var messageChoices = []choice{
	among("bank", with("send", "to_address amount"), with("burn", "amount")),
	{name: "custom"},
	among("distribution"), among("ibc"), among("ibc2"), among("staking"),
	with("any", "type_url value"), with("stargate", "type_url value"),
	among("wasm",
		with("execute", "contract_addr msg funds"),
		with("instantiate", "admin code_id msg funds label"),
		with("instantiate2", "admin code_id msg funds label salt"),
		with("migrate", "contract_addr new_code_id msg"),
		with("clear_admin", "contract_addr"),
		with("update_admin", "contract_addr admin"),
	),
	among("gov"),
}

var queryChoices = []choice{
	among("bank",
		with("all_balances", "address"), with("balance", "address denom"), with("supply", "denom"),
		with("denom_metadata", "denom"), with("all_denom_metadata", "pagination"),
	),
	{name: "custom"},
	among("ibc", with("port_id", ""), with("list_channels", ""), with("channel", "")),
	among("staking", with("bonded_denom", ""), with("all_validators", ""), with("validator", ""), with("all_delegations", ""), with("delegation", "")),
	with("stargate", "path data"), with("grpc", "path data"),
	among("wasm",
		with("smart", "contract_addr msg"), with("raw", "contract_addr key"), with("contract_info", "contract_addr"),
		with("code_info", "code_id"), with("raw_range", "contract_addr start end limit order"),
	),
	among("distribution",
		with("delegator_withdraw_address", "delegator_address"), with("delegation_rewards", ""), with("delegation_total_rewards", ""),
		with("delegator_validators", ""),
	),
}

// readChoice reads an enum as wasmd does. It passes over unknown variants, and keeps the name of one only for errors.
func readChoice(r *reader, choices []choice) (chosen Request) {
	best, packed := len(choices), ""
	for key := range r.members() {
		rank := slices.IndexFunc(choices, func(c choice) bool { return c.name == string(key) })
		if rank < 0 {
			if r.skip(); best == len(choices) {
				chosen = Request{Module: string(key)}
			}
			continue
		}
		q := choices[rank].read(r)
		if q.Module == "any" || q.Module == "stargate" {
			if packed != "" && packed != q.Module {
				r.fail("is a second variant")
			}
			packed = q.Module
		}
		if rank <= best {
			chosen, best = q, rank
		}
	}
	return chosen
}

func (c *choice) read(r *reader) (q Request) {
	switch {
	case c.variants != nil:
		q = readChoice(r, c.variants)
		q.Variant = q.Module
	case c.name == "custom":
		q.Custom = r.span(r.skip)
	default:
		for key := range r.members() {
			if slices.ContainsFunc(c.fields, func(field string) bool { return field == string(key) }) {
				q.readField(r, key)
			} else {
				r.skip()
			}
		}
	}
	q.Module = c.name
	return q
}
