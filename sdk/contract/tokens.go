package contract

import "github.com/dittochain/ditto/sdk/contract/internal/abi"

// CreateDenom makes the denom that [View.FactoryDenom] names, with this contract
// as its admin. The other messages about a denom need its admin.
type CreateDenom struct {
	Subdenom string `json:"subdenom"`
}

// MintTokens makes coins.
type MintTokens struct {
	Denom  string  `json:"denom"`
	Amount Amount  `json:"amount"`
	To     Address `json:"mint_to_address"` // this contract if empty
}

// BurnTokens destroys coins that the admin holds. Any holder can [Burn].
type BurnTokens struct {
	Denom  string `json:"denom"`
	Amount Amount `json:"amount"`
}

// ChangeDenomAdmin hands a denom over. With an empty Admin, nobody can ever
// mint it again or change its hook.
type ChangeDenomAdmin struct {
	Denom string  `json:"denom"`
	Admin Address `json:"new_admin_address"`
}

// SetDenomMetadata tells wallets how to show the denom Base.
type SetDenomMetadata struct {
	Base        string      `json:"base"`
	Units       []DenomUnit `json:"denom_units"` // Base first, and then by rising exponent
	Display     string      `json:"display"`     // one of Units
	Name        string      `json:"name"`
	Symbol      string      `json:"symbol"`
	Description string      `json:"description,omitempty"`
	URI         string      `json:"uri,omitempty"`
	URIHash     string      `json:"uri_hash,omitempty"`
}

// A DenomUnit is a name for 10^Exponent of a base denom.
type DenomUnit struct {
	Denom    string   `json:"denom"`
	Exponent uint32   `json:"exponent"`
	Aliases  []string `json:"aliases,omitempty"`
}

// SetBeforeSendHook has a contract hear of every move of a denom's coins, at its
// [OnBeforeSend] and [OnTrackSend] routes. An empty Contract ends that.
type SetBeforeSendHook struct {
	Denom    string  `json:"denom"`
	Contract Address `json:"contract_addr"`
}

func (m CreateDenom) wire() wireMsg      { return wireMsg{Custom: Message("create_denom", m)} }
func (m MintTokens) wire() wireMsg       { return wireMsg{Custom: Message("mint_tokens", m)} }
func (m BurnTokens) wire() wireMsg       { return wireMsg{Custom: Message("burn_tokens", m)} }
func (m ChangeDenomAdmin) wire() wireMsg { return wireMsg{Custom: Message("change_admin", m)} }
func (m SetDenomMetadata) wire() wireMsg { return wireMsg{Custom: Message("set_denom_metadata", m)} }

func (m SetBeforeSendHook) wire() wireMsg {
	return wireMsg{Custom: Message("set_before_send_hook", m)}
}

// FactoryDenom returns the denom that this contract gets from [CreateDenom].
func (v *View) FactoryDenom(subdenom string) string {
	return "factory/" + string(v.Self) + "/" + subdenom
}

// DenomAdmin returns who may mint a denom, which is empty if nobody may. It is an
// error if the token factory has not made the denom.
func (v *View) DenomAdmin(denom string) (Address, error) {
	var answer struct {
		Admin Address `json:"admin"`
	}
	err := v.askInto(&wireQuery{Custom: Message("admin", coinQuery{Denom: denom})}, &answer)
	return answer.Admin, wrap("the admin of "+denom, err)
}

// A Transfer is a move of coins that is about to happen. A mint comes from the
// token factory's account, and a burn goes to a module's.
type Transfer struct {
	From Address `json:"from"`
	To   Address `json:"to"`
	Coin Coin    `json:"amount"`
}

const blockHook, trackHook = "block_before_send", "track_before_send"

// OnBeforeSend routes each move of a denom that has this contract as its hook. An
// error stops the move, unless it is a mint. Anyone can make a contract the hook
// of their own denom, so check the denom. A hook has 500,000 gas, may send no
// messages, and has its events dropped.
func OnBeforeSend(handler func(ctx *Context, transfer Transfer) error) Route {
	return OnSudo(blockHook, handler)
}

// OnTrackSend routes each move that [OnBeforeSend] has let through. An error
// undoes only what the handler did.
func OnTrackSend(handler func(ctx *Context, transfer Transfer) error) Route {
	return OnSudo(trackHook, handler)
}

// completeHook lets a contract leave out either route, without stopping all moves.
func (r *router) completeHook() {
	for _, names := range [][2]string{{blockHook, trackHook}, {trackHook, blockHook}} {
		if r.find(abi.Sudo, names[0]) != nil && r.find(abi.Sudo, names[1]) == nil {
			r[abi.Sudo] = append(r[abi.Sudo], OnSudo(names[1], func(*Context, RawJSON) error { return nil }))
		}
	}
}
