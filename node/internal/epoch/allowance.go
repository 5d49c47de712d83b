package epoch

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/dittochain/ditto/internal/wait"
)

// What peers may make this node do, in bytes served per second. Each validator has its own allowance.
// All followers share one, in which each message counts too, so that they cannot crowd validators out.
const (
	validatorAllowance = 128 << 20
	followersAllowance = 64 << 20
	allowanceBurst     = 32 << 20

	messageCost    = 16 << 10 // for any of a follower, and for any on the bulk lane that brings no new batch
	connectionCost = 256 << 10
	// wasteWeight is for bytes that were read and hashed for nothing.
	wasteWeight = 8
)

// timeCost lets a validator's requests keep a quarter of a core busy.
func timeCost(spent time.Duration) int { return int(spent.Seconds() * 4 * validatorAllowance) }

type allowances struct {
	validators []*rate.Limiter
	followers  *rate.Limiter
}

func newAllowances(validators int) *allowances {
	a := &allowances{followers: rate.NewLimiter(followersAllowance, allowanceBurst)}
	for range validators {
		a.validators = append(a.validators, rate.NewLimiter(validatorAllowance, allowanceBurst))
	}
	return a
}

// charge holds up a peer's connection while the peer is beyond its allowance. Followers draw on theirs in
// small steps, and so take turns.
func (a *allowances) charge(ctx context.Context, peer, cost int) {
	limiter, step := a.followers, messageCost
	if peer < len(a.validators) {
		limiter, step = a.validators[peer], allowanceBurst
	} else {
		cost = max(cost, messageCost)
	}
	for ; cost > 0 && ctx.Err() == nil; cost -= step {
		_ = wait.Sleep(ctx, limiter.ReserveN(time.Now(), min(cost, step)).Delay())
	}
}
