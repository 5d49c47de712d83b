package bank

import (
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

func checkSendLimit(c *module.Checker, limit *pb.SendAuthorization) error {
	for i := range limit.AllowList {
		if err := c.Respell(&limit.AllowList[i], "allow list", fault.InvalidAddress); err != nil {
			return err
		}
	}
	switch {
	case len(limit.SpendLimit) == 0:
		return fault.InvalidCoins.New("spend limit cannot be nil")
	case module.HasRepeats(limit.AllowList):
		return fault.DuplicateEntry.New("allow list")
	}
	return module.CheckLimit(limit.SpendLimit)
}

func acceptSend(_ *module.Context, limit *pb.SendAuthorization, m *msgSend) (usedUp bool, _ error) {
	left, covers := module.Deduct(limit.SpendLimit, m.amount)
	switch {
	case !covers:
		return false, fault.InsufficientFunds.New("requested amount is more than spend limit")
	case len(limit.AllowList) > 0 && !slices.Contains(limit.AllowList, m.to.Text):
		return false, fault.Unauthorized.New("cannot send to %s address", m.to.Text)
	}
	limit.SpendLimit = left
	return len(left) == 0, nil
}
