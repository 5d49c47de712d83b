package contracttest

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/internal/abi"
)

const (
	maxMessageDepth = 100
	wasmResponses   = "/cosmwasm.wasm.v1."
)

// An outcome is what one message did, with all that it led to.
type outcome struct {
	Result
	created  contract.Address
	response string // the type URL under which a reply reports it
}

func (c *Chain) dispatch(sender contract.Address, msg contract.Msg, depth int) (outcome, error) {
	switch msg := msg.(type) {
	case contract.Send:
		return c.send(sender, msg)
	case contract.Burn:
		return outcome{}, c.destroy(sender, burnerAccount, msg)
	case contract.Execute:
		return c.enter(abi.Execute, sender, msg, depth)
	case contract.Instantiate:
		return c.instantiate(sender, msg, depth)
	case contract.Migrate:
		return c.migrate(sender, msg, depth)
	case contract.UpdateAdmin:
		return outcome{}, c.updateAdmin(sender, msg)
	default:
		return outcome{}, c.dispatchToFactory(sender, msg)
	}
}

// entries says how the chain reports the entry points that a message reaches.
var entries = map[abi.Entry]struct{ event, response string }{
	abi.Instantiate: {"instantiate", wasmResponses + "MsgInstantiateContractResponse"},
	abi.Execute:     {"execute", wasmResponses + "MsgExecuteContractResponse"},
	abi.Migrate:     {"migrate", wasmResponses + "MsgMigrateContractResponse"},
	abi.Reply:       {event: "reply"},
	abi.Sudo:        {event: "sudo"},
}

// enter pays an instance and calls one of its entry points.
func (c *Chain) enter(entry abi.Entry, sender contract.Address, msg contract.Execute, depth int) (outcome, error) {
	funds, paid, err := c.pay(sender, msg.Contract, msg.Funds)
	if err != nil {
		return outcome{}, err
	}
	info := contract.Encode(object{"sender": sender, "funds": funds})
	result, err := c.call(msg.Contract, abi.Call{Entry: entry, Info: info, Msg: msg.Msg}, depth)
	if err != nil {
		return outcome{}, err
	}
	result.Events = append(paid, result.Events...)
	return outcome{Result: result, response: entries[entry].response}, nil
}

func (c *Chain) instantiate(sender contract.Address, msg contract.Instantiate, depth int) (outcome, error) {
	address := newAddress(contractBytes, msg.CodeID, len(c.instances))
	if len(msg.Salt) > 0 {
		address = newAddress(contractBytes, msg.CodeID, sender, msg.Salt)
	}
	if _, taken := c.instances[address]; taken {
		return outcome{}, fmt.Errorf("this salt has been used: %s exists", address)
	}
	if strings.TrimSpace(msg.Label) == "" {
		return outcome{}, errors.New("an instance needs a label")
	}
	if err := c.register(address, contract.Info{CodeID: msg.CodeID, Creator: sender, Admin: msg.Admin}); err != nil {
		return outcome{}, err
	}
	set(c, c.storage, address, map[string][]byte{})
	done, err := c.enter(abi.Instantiate, sender, contract.Execute{Contract: address, Msg: msg.Msg, Funds: msg.Funds}, depth)
	if err == nil {
		done.created = address
	}
	return done, err
}

func (c *Chain) migrate(sender contract.Address, msg contract.Migrate, depth int) (outcome, error) {
	if err := c.administer(sender, msg.Contract, func(info *contract.Info) { info.CodeID = msg.CodeID }); err != nil {
		return outcome{}, err
	}
	return c.enter(abi.Migrate, sender, contract.Execute{Contract: msg.Contract, Msg: msg.Msg}, depth)
}

func (c *Chain) updateAdmin(sender contract.Address, msg contract.UpdateAdmin) error {
	return c.administer(sender, msg.Contract, func(info *contract.Info) { info.Admin = msg.Admin })
}

func (c *Chain) administer(sender, address contract.Address, change func(*contract.Info)) error {
	info, err := c.instance(address)
	if err != nil {
		return err
	}
	if info.Admin != sender {
		return fmt.Errorf("unauthorized: %s is not the admin of %s", sender, address)
	}
	change(&info)
	return c.register(address, info)
}

func (c *Chain) register(address contract.Address, info contract.Info) error {
	if info.CodeID == 0 || info.CodeID > uint64(len(c.codes)) {
		return errors.New("no such code: " + strconv.FormatUint(info.CodeID, 10))
	}
	if err := validateAddress(string(info.Admin)); info.Admin != "" && err != nil {
		return fmt.Errorf("admin: %w", err)
	}
	set(c, c.instances, address, info)
	return nil
}

func (c *Chain) instance(address contract.Address) (contract.Info, error) {
	info, found := c.instances[address]
	if !found {
		return info, fmt.Errorf("no such contract: %q", address)
	}
	return info, nil
}

// call runs an entry point, and then the messages of its response.
func (c *Chain) call(address contract.Address, call abi.Call, depth int) (Result, error) {
	if depth > maxMessageDepth {
		return Result{}, fmt.Errorf("messages are nested more than %d deep", maxMessageDepth)
	}
	answer, err := c.run(&host{chain: c, self: address}, call)
	if err != nil {
		return Result{}, err
	}
	var r response
	if err := contract.Decode(answer, &r); err != nil {
		return Result{}, err
	}
	result := Result{Data: r.Data}
	if result.Events, err = r.events(entries[call.Entry].event, address); err != nil {
		return Result{}, err
	}
	for _, sub := range r.Messages {
		step, err := c.runSubMsg(address, sub, depth+1)
		if err != nil {
			return Result{}, err
		}
		result.Events = append(result.Events, step.Events...)
		if step.Data != nil {
			result.Data = step.Data
		}
	}
	return result, nil
}

// runSubMsg runs a message and its reply. Only the reply's data is returned.
func (c *Chain) runSubMsg(sender contract.Address, sub subMsg, depth int) (Result, error) {
	var done outcome
	failure := c.atomically(func() (err error) {
		done, err = c.dispatch(sender, sub.Msg.typed(), depth)
		return err
	})
	if sub.Msg.Wasm != nil {
		sortAttributes(done.Events)
	}
	if wanted := sub.ReplyOn == "always" || sub.ReplyOn == "error" && failure != nil ||
		sub.ReplyOn == "success" && failure == nil; !wanted {
		return Result{Events: done.Events}, failure
	}
	report := object{"ok": done.report(sub.Msg.Bank == nil)}
	if failure != nil {
		done, report = outcome{}, object{"error": failure.Error()}
	}
	msg := contract.Encode(object{"id": sub.ID, "payload": sub.Payload, "result": report})
	replied, err := c.call(sender, abi.Call{Entry: abi.Reply, Msg: msg}, depth)
	return Result{Events: append(done.Events, replied.Events...), Data: replied.Data}, err
}
