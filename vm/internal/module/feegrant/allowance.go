package feegrant

import (
	"cmp"
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

// check finds what is wrong with an allowance whatever the state.
func check(allowance pb.Message) error {
	switch a := allowance.(type) {
	case *pb.BasicAllowance:
		if !a.GetExpiration().Valid() || a.GetExpiration().GetSeconds() < 0 {
			return fault.InvalidDuration.New("the expiration is out of range")
		}
		return module.CheckLimit(a.GetSpendLimit())
	case *pb.PeriodicAllowance:
		return cmp.Or(check(a.Basic), module.CheckLimit(a.PeriodSpendLimit), module.CheckLimit(a.PeriodCanSpend), checkPeriod(a))
	case *pb.AllowedMsgAllowance:
		inner := module.Unpack(a.Allowance)
		if _, nested := inner.(*pb.AllowedMsgAllowance); nested {
			return fault.NotSupported.New("an allowance has one list of allowed messages")
		} else if len(a.AllowedMessages) == 0 {
			return fault.NoAllowedMsgs.New("name one at least")
		}
		return check(inner)
	}
	return fault.NoAllowance.New("it must be a basic, a periodic or an allowed-message allowance")
}

func checkPeriod(a *pb.PeriodicAllowance) error {
	total := a.Basic.GetSpendLimit()
	beyondTotal := func(coin *pb.Coin) bool {
		return len(total) > 0 && !slices.ContainsFunc(total, func(c *pb.Coin) bool { return c.Denom == coin.Denom })
	}
	switch {
	case !a.Period.Valid() || !a.PeriodReset.Valid():
		return fault.InvalidDuration.New("the period or its reset is out of range")
	case len(a.PeriodSpendLimit) == 0:
		return fault.InvalidCoins.New("spend limit must be positive")
	case slices.ContainsFunc(a.PeriodSpendLimit, beyondTotal):
		return fault.InvalidCoins.New("period spend limit has different currency than basic spend limit")
	}
	return nil
}

// expiration is nil for an allowance that never ends.
func expiration(allowance pb.Message) *pb.Timestamp {
	switch a := allowance.(type) {
	case *pb.BasicAllowance:
		return a.Expiration
	case *pb.PeriodicAllowance:
		return a.Basic.GetExpiration()
	case *pb.AllowedMsgAllowance:
		return expiration(module.Unpack(a.Allowance))
	}
	return nil
}

// spend takes a fee off a checked allowance, or off nil for none.
func spend(block *module.Header, allowance pb.Message, fee tx.Coins, msgs []module.Msg) (usedUp bool, err error) {
	switch a := allowance.(type) {
	case *pb.BasicAllowance:
		return spendTotal(block, a, fee)
	case *pb.PeriodicAllowance:
		renew(block, a)
		usedUp, err = spendTotal(block, a.Basic, fee)
		left, covers := module.Deduct(a.PeriodCanSpend, fee)
		if a.PeriodCanSpend = left; err == nil && !covers {
			err = fault.FeeLimitExceeded.New("period limit")
		}
		return usedUp, err
	case *pb.AllowedMsgAllowance:
		if slices.ContainsFunc(msgs, func(m module.Msg) bool { return !slices.Contains(a.AllowedMessages, m.URL) }) {
			return false, fault.MsgNotAllowed.New("message does not exist in allowed messages")
		}
		inner := module.Unpack(a.Allowance)
		usedUp, err = spend(block, inner, fee, msgs)
		a.Allowance = pb.PackMsg(inner)
		return usedUp, err
	}
	return false, missing()
}

func spendTotal(block *module.Header, a *pb.BasicAllowance, fee tx.Coins) (usedUp bool, _ error) {
	if block.Past(a.GetExpiration()) {
		return false, fault.AllowanceExpired.New("at %s", a.Expiration.Time())
	} else if len(a.GetSpendLimit()) == 0 {
		return false, nil
	}
	left, covers := module.Deduct(a.SpendLimit, fee)
	if !covers {
		return false, fault.FeeLimitExceeded.New("basic allowance")
	}
	a.SpendLimit = left
	return len(left) == 0, nil
}

// renew starts the next period once one has ended. After a pause, it starts now.
func renew(block *module.Header, a *pb.PeriodicAllowance) {
	now, reset := block.Now(), a.PeriodReset.Time()
	if now.Before(reset) {
		return
	}
	if reset = reset.Add(a.Period.Span()); now.After(reset) {
		reset = now.Add(a.Period.Span())
	}
	a.PeriodCanSpend, a.PeriodReset = a.PeriodSpendLimit, pb.NewTimestamp(reset)
}
