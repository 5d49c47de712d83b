// Package cw20 has the messages of CosmWasm's standard for fungible tokens, for
// contracts that are such a token and for those that hold one.
//
// Each type is the body of the message or query that its comment names:
//
//	ctx.Dispatch(contract.Execute{
//		Contract: token,
//		Msg:      contract.Message("transfer", cw20.Transfer{Recipient: to, Amount: amount}),
//	})
package cw20

import "github.com/dittochain/ditto/sdk/contract"

// The first use of a type in JSON costs gas, unless it is during initialization.
var _ = contract.Encode([]any{Receive{}, TransferFrom{}, Transfer{}, Send{}, BalanceQuery{}, Balance{}})

// Transfer is "transfer", and "mint", which makes new tokens for the recipient.
type Transfer struct {
	Recipient contract.Address `json:"recipient"`
	Amount    contract.Amount  `json:"amount"`
}

// Send is "send": a transfer to a contract, which is then given a [Receive].
type Send struct {
	Contract contract.Address `json:"contract"`
	Amount   contract.Amount  `json:"amount"`
	Msg      []byte           `json:"msg"`
}

// Receive is "receive", with which a token tells a contract of a [Send]. Anyone
// can send this message, so check that ctx.Sender is the token.
type Receive struct {
	Sender contract.Address `json:"sender"`
	Amount contract.Amount  `json:"amount"`
	Msg    []byte           `json:"msg"`
}

// Burn is "burn".
type Burn struct {
	Amount contract.Amount `json:"amount"`
}

// TransferFrom is "transfer_from", which spends an allowance.
type TransferFrom struct {
	Owner contract.Address `json:"owner"`
	Transfer
}

// SendFrom is "send_from", which spends an allowance.
type SendFrom struct {
	Owner contract.Address `json:"owner"`
	Send
}

// BurnFrom is "burn_from", which spends an allowance.
type BurnFrom struct {
	Owner contract.Address `json:"owner"`
	Burn
}

// ChangeAllowance is "increase_allowance" and "decrease_allowance".
type ChangeAllowance struct {
	Spender contract.Address `json:"spender"`
	Amount  contract.Amount  `json:"amount"`
	Expires *Expiration      `json:"expires"` // nil keeps the present one
}

// UpdateMinter is "update_minter". An empty NewMinter ends minting for good.
type UpdateMinter struct {
	NewMinter contract.Address `json:"new_minter,omitempty"`
}

// BalanceQuery is "balance", answered by a [Balance].
type BalanceQuery struct {
	Address contract.Address `json:"address"`
}

// Balance is what one account holds.
type Balance struct {
	Balance contract.Amount `json:"balance"`
}

// TokenInfo answers "token_info".
type TokenInfo struct {
	Name        string          `json:"name"`
	Symbol      string          `json:"symbol"`
	Decimals    uint8           `json:"decimals"`
	TotalSupply contract.Amount `json:"total_supply"`
}

// Minter answers "minter", unless nobody may mint: then the answer is null.
type Minter struct {
	Minter contract.Address `json:"minter"`
	Cap    *contract.Amount `json:"cap"` // on the total supply; nil for none
}

// AllowanceQuery is "allowance", answered by an [Allowance].
type AllowanceQuery struct {
	Owner   contract.Address `json:"owner"`
	Spender contract.Address `json:"spender"`
}

// Allowance is how much a spender may take from an owner, and until when.
type Allowance struct {
	Allowance contract.Amount `json:"allowance"`
	Expires   Expiration      `json:"expires"`
}

// Page selects part of a list that is ordered by address. By itself it is
// "all_accounts", answered by [Accounts].
type Page struct {
	StartAfter *string `json:"start_after"`
	Limit      *uint32 `json:"limit"`
}

// Accounts is a page of holders.
type Accounts struct {
	Accounts []contract.Address `json:"accounts"`
}

// OwnerAllowancesQuery is "all_allowances", answered by [Allowances] of [Granted].
type OwnerAllowancesQuery struct {
	Owner contract.Address `json:"owner"`
	Page
}

// SpenderAllowancesQuery is "all_spender_allowances", answered by [Allowances] of [Received].
type SpenderAllowancesQuery struct {
	Spender contract.Address `json:"spender"`
	Page
}

// Allowances is a page of allowances.
type Allowances[T Granted | Received] struct {
	Allowances []T `json:"allowances"`
}

// Granted is an allowance as its owner lists it.
type Granted struct {
	Spender contract.Address `json:"spender"`
	Allowance
}

// Received is an allowance as its spender lists it.
type Received struct {
	Owner contract.Address `json:"owner"`
	Allowance
}
