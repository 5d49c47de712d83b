// A register with compare-and-swap, whose histories the chaos test checks.
package main

import "github.com/dittochain/ditto/sdk/contract"

var value = contract.NewItem[int]("value")

type swap struct {
	If  *int `json:"if"`  // absent: whatever it holds
	Set *int `json:"set"` // absent: only read
}

func init() {
	contract.Serve(contract.New(
		contract.OnInstantiate(func(ctx *contract.Context, _ struct{}) error {
			value.Set(ctx, 0)
			return nil
		}),
		contract.OnExecute("swap", func(ctx *contract.Context, msg swap) error {
			was := value.Get(ctx)
			if msg.Set != nil && (msg.If == nil || *msg.If == was) {
				value.Set(ctx, *msg.Set)
			}
			ctx.Annotate("was", was)
			return nil
		}).Payable(),
	))
}

func main() {}
