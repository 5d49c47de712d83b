// A counter that anyone may increment and only its creator may reset.
package main

import (
	"errors"
	"math"

	"github.com/dittochain/ditto/sdk/contract"
)

var counter = contract.New(
	contract.OnInstantiate(instantiate),
	contract.OnExecute("increment", increment),
	contract.OnExecute("reset", reset),
	contract.OnQuery("get_count", getCount),
)

func init() { contract.Serve(counter) }

// main never runs: the chain calls the routes above.
func main() {}

// Only what is stored lasts from one call to the next.
var (
	count = contract.NewItem[int64]("count")
	owner = contract.NewItem[contract.Address]("owner")
)

var errNotOwner = errors.New("only the owner may reset the counter")

// Count is the body of instantiate and reset, and the answer to get_count.
type Count struct {
	Count int64 `json:"count"`
}

func instantiate(ctx *contract.Context, msg Count) error {
	owner.Set(ctx, ctx.Sender)
	count.Set(ctx, msg.Count)
	return nil
}

func increment(ctx *contract.Context, _ struct{}) error {
	n := count.Get(ctx)
	if n == math.MaxInt64 {
		return contract.ErrOverflow
	}
	count.Set(ctx, n+1)
	ctx.Annotate("action", "increment", "count", n+1)
	return nil
}

func reset(ctx *contract.Context, msg Count) error {
	if ctx.Sender != owner.Get(ctx) {
		return errNotOwner
	}
	count.Set(ctx, msg.Count)
	ctx.Annotate("action", "reset", "count", msg.Count)
	return nil
}

func getCount(ctx *contract.View, _ struct{}) (Count, error) {
	return Count{count.Get(ctx)}, nil
}
