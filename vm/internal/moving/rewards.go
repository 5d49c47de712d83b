package moving

import (
	"cmp"
	"encoding/json"
	"math/big"
	"slices"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

// maxSlashes bounds those of all validators together, which stay in memory.
const maxSlashes = 1_000_000

// earnings are a validator's, as the Cosmos SDK accounts for them. Its life is cut into periods, and at the end of each
// it records what one staked token has earned since the start. A delegation is owed its stake times the growth of that.
type earnings struct {
	outstanding fractions // all that it and its delegators may still withdraw
	latest      fractions // what a token has earned until now
	slashes     []slash
}

// A slash ends a period, and takes a fraction of every stake.
type slash struct {
	height, period uint64
	fraction       *big.Int
}

// payRewards pays what validators and delegators could have withdrawn.
func (im *importer) payRewards(section *jsonfile.Value, all validators) {
	for item := range section.Get("delegator_withdraw_infos").Items() {
		im.Store.Set(module.ScratchKey("payees", im.Address(item.Need("delegator_address")).Raw), im.Address(item.Need("withdraw_address")).Raw)
		im.step(0)
	}
	each := func(list string, visit func(item *jsonfile.Value, v *validator)) {
		for item := range section.Get(list).Items() {
			if v := all.of(item); v != nil {
				visit(item, v)
			}
		}
	}
	each("outstanding_rewards", func(item *jsonfile.Value, v *validator) {
		v.outstanding = readFractions(item.Need("outstanding_rewards"))
	})
	each("validator_historical_rewards", func(item *jsonfile.Value, v *validator) {
		ratio, err := json.Marshal(readFractions(item.Need("rewards").Need("cumulative_reward_ratio")))
		item.Check(err)
		im.Store.Set(v.periodKey(item.Need("period").Uint()), ratio)
		im.step(len(ratio))
	})
	each("validator_current_rewards", func(item *jsonfile.Value, v *validator) {
		current := item.Need("rewards")
		v.latest = im.earnedBy(item, v, current.Need("period").Uint()-1)
		for denom, units := range readFractions(current.Need("rewards")) {
			v.latest.add(denom, scale(units, one, v.tokens))
		}
	})
	slashes := 0
	each("validator_slash_events", func(item *jsonfile.Value, v *validator) {
		event := item.Need("validator_slash_event")
		s := slash{item.Need("height").Uint(), event.Need("validator_period").Uint(), lesser(decimal(event.Need("fraction")), one)}
		if v.slashes, slashes = append(v.slashes, s), slashes+1; slashes > maxSlashes {
			item.Fail("there are more than %d", maxSlashes)
		}
	})
	for _, v := range all {
		slices.SortStableFunc(v.slashes, func(a, b slash) int { return cmp.Compare(a.period, b.period) })
	}
	each("validator_accumulated_commissions", func(item *jsonfile.Value, v *validator) {
		im.Once(item, "commissions", v.operator.Raw)
		im.withdraw(item, v, v.operator, "validators' commissions", readFractions(item.Need("accumulated").Need("commission")))
	})
	each("delegator_starting_infos", func(item *jsonfile.Value, v *validator) {
		delegator := im.Address(item.Need("delegator_address"))
		im.Once(item, "rewards", v.operator.Raw, delegator.Raw)
		im.withdraw(item, v, delegator, "staking rewards", im.owed(item.Need("starting_info"), v, delegator))
	})
}

func (v *validator) periodKey(period uint64) []byte {
	return module.ScratchKey("periods", v.operator.Raw, schema.AppendNumber(nil, period))
}

// earnedBy returns what a token had earned by the end of a period.
func (im *importer) earnedBy(asker *jsonfile.Value, v *validator, period uint64) fractions {
	ratio := fractions{}
	if stored, _ := im.Store.Get(v.periodKey(period)); json.Unmarshal(stored, &ratio) != nil {
		asker.Fail("validator_historical_rewards lacks period %d of its validator", period)
	}
	return ratio
}

func (im *importer) owed(start *jsonfile.Value, v *validator, delegator module.Address) fractions {
	period, height, stake := start.Need("previous_period").Uint(), start.Need("height").Uint(), decimal(start.Need("stake"))
	owed, before := fractions{}, im.earnedBy(start, v, period)
	earn := func(after fractions) {
		for denom, units := range after {
			if growth := new(big.Int).Sub(units, before.of(denom)); growth.Sign() > 0 {
				owed.add(denom, scale(growth, stake, one))
			}
		}
		before = after
	}
	for _, s := range v.slashes {
		if s.height >= height && s.period > period {
			earn(im.earnedBy(start, v, s.period))
			period, stake = s.period, scale(stake, new(big.Int).Sub(one, s.fraction), one)
		}
	}
	worth, _ := im.Store.Get(module.ScratchKey("stakes", v.operator.Raw, delegator.Raw))
	stake = lesser(stake, new(big.Int).SetBytes(worth))
	earn(v.latest)
	return owed
}

func (im *importer) withdraw(claim *jsonfile.Value, v *validator, owner module.Address, what string, owed fractions) {
	if v.outstanding == nil {
		claim.Fail("outstanding_rewards lacks its validator")
		return
	}
	if payee, chosen := im.Store.Get(module.ScratchKey("payees", owner.Raw)); chosen {
		owner = im.AddressOf(payee)
	}
	im.pay(claim, rewardsPool, owner, what, "paid to their withdraw addresses", v.outstanding.take(owed)...)
}
