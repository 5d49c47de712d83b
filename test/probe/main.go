// Probe is a contract that uses every part of the SDK on request, and much of
// the Go runtime. Its tests run it in memory, on the VM and on a network.
package main

import (
	"errors"

	"github.com/dittochain/ditto/sdk/contract"
)

var probe = contract.New(
	contract.OnInstantiate(write).Payable(),
	contract.OnMigrate(write),
	contract.OnExecute("write", write).Payable(),
	contract.OnExecute("relay", relay).Payable(),
	contract.OnReply(relayed, report),
	contract.OnExecute("churn", churn),
	contract.OnExecute("misbehave", misbehave),
	contract.OnExecute("rule", rule),
	contract.OnBeforeSend(beforeSend),

	contract.OnQuery("list", list),
	contract.OnQuery("env", env),
	contract.OnQuery("ask", ask),
	contract.OnQuery("inspect", inspect),
	contract.OnQuery("grpc", grpc),
	contract.OnQuery("verify", verify),
	contract.OnQuery("token", token),
)

func init() { contract.Serve(probe) }

func main() {}

var entries = contract.NewMap[string, string]("entries")

// Write changes entries, where null deletes one, and then fails or returns data if asked.
type Write struct {
	Entries map[string]*string `json:"entries,omitempty"`
	Fail    bool               `json:"fail,omitempty"`
	Data    string             `json:"data,omitempty"`
}

func write(ctx *contract.Context, msg Write) error {
	for key, value := range msg.Entries {
		if value == nil {
			entries.Delete(ctx, key)
		} else {
			entries.Set(ctx, key, *value)
		}
	}
	if msg.Fail {
		return errors.New("asked to fail")
	}
	if msg.Data != "" {
		ctx.SetData([]byte(msg.Data))
	}
	ctx.Emit("wrote", "sender", ctx.Sender, "funds", ctx.Funds)
	return nil
}

// A Step is one message for relay to send. Exactly one of the first six is set.
type Step struct {
	Send        *contract.Send        `json:"send"`
	Burn        *contract.Burn        `json:"burn"`
	Execute     *contract.Execute     `json:"execute"`
	Instantiate *contract.Instantiate `json:"instantiate"`
	Migrate     *contract.Migrate     `json:"migrate"`
	UpdateAdmin *contract.UpdateAdmin `json:"update_admin"`

	ReplyOn  *contract.ReplyOn `json:"reply_on"`
	GasLimit uint64            `json:"gas_limit,omitempty"`
	// Then is what the reply goes on to do.
	Then Write `json:"then,omitzero"`
}

func (s Step) msg() contract.Msg {
	switch {
	case s.Send != nil:
		return s.Send
	case s.Burn != nil:
		return s.Burn
	case s.Execute != nil:
		return s.Execute
	case s.Instantiate != nil:
		return s.Instantiate
	case s.Migrate != nil:
		return s.Migrate
	}
	return s.UpdateAdmin
}

const relayed = 7

func relay(ctx *contract.Context, steps []Step) error {
	for _, step := range steps {
		if step.ReplyOn == nil {
			ctx.Dispatch(step.msg())
			continue
		}
		ctx.Submit(contract.SubMsg{ID: relayed, Msg: step.msg(), ReplyOn: *step.ReplyOn, GasLimit: step.GasLimit, Payload: step.Then})
	}
	return nil
}

func report(ctx *contract.Context, reply contract.Reply, then Write) error {
	var kinds []string
	for _, event := range reply.Events {
		kinds = append(kinds, event.Type)
	}
	ctx.Emit("replied", "err", reply.Err, "data", string(reply.Data), "contract", reply.Contract, "events", kinds)
	return write(ctx, then)
}
