package auth

import (
	"slices"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module"
)

// payoutInterval divides block time. The first block of each interval pays the validators.
const payoutInterval = uint64(time.Minute)

// EmitFee announces a transaction's fee.
func (k *Keeper) EmitFee(payer string, amount *uint256.Int) {
	fee := ""
	if !amount.IsZero() {
		fee = tx.Coin{Denom: k.Denom, Amount: *amount}.String()
		k.EmitMove(payer, k.collector.Text, fee)
		k.Emit("message", "sender", payer)
	}
	k.Emit("tx", "fee", fee, "fee_payer", payer)
}

// CollectFees credits the fees of a whole block. Doing so in each transaction would make them all conflict.
func (k *Keeper) CollectFees(fees *uint256.Int) {
	if !fees.IsZero() {
		k.Credit(k.collector.Raw, *fees)
	}
}

// payValidators shares out what has been collected, and leaves the remainder for the next time. It goes by
// the previous block's terms, and does not wait when they change, so fees reach those who earned them.
func (k *Keeper) payValidators(previous *module.Header) {
	payouts := previous.Terms.Payouts // none before rules.FeePayouts
	if len(payouts) == 0 || previous.Time/payoutInterval == k.Time/payoutInterval && slices.Equal(payouts, k.Terms.Payouts) {
		return
	}
	collected, _ := k.Account(k.collector.Raw)
	var share, remainder uint256.Int
	if share.DivMod(&collected.Balance, uint256.NewInt(uint64(len(payouts))), &remainder); share.IsZero() {
		return
	}
	collected.Balance = remainder
	k.setAccount(k.collector.Raw, &collected)
	for _, payout := range payouts {
		address, _ := k.ParseAddress(payout) // schema.TermsOf has checked it
		k.Credit(address.Raw, share)
	}
}
