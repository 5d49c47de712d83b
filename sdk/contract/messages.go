package contract

// A Msg is something that a contract asks the chain to do in its name: a [Send],
// [Burn], [Execute], [Instantiate], [Migrate] or [UpdateAdmin], or one of the
// token factory's, such as [CreateDenom].
type Msg interface{ wire() wireMsg }

// Send pays coins. The chain refuses a payment of zero.
type Send struct {
	To    Address `json:"to_address"`
	Coins []Coin  `json:"amount"`
}

// Burn destroys coins.
type Burn struct {
	Coins []Coin `json:"amount"`
}

// Execute calls another contract, in Go or in Rust.
type Execute struct {
	Contract Address `json:"contract_addr"`
	Msg      []byte  `json:"msg"` // JSON, as from [Message]
	Funds    []Coin  `json:"funds"`
}

// Instantiate creates an instance of stored code. [Reply.Contract] gives its address.
type Instantiate struct {
	CodeID uint64  `json:"code_id"`
	Msg    []byte  `json:"msg"` // JSON, as from [Encode]
	Funds  []Coin  `json:"funds"`
	Label  string  `json:"label"`
	Admin  Address `json:"admin,omitempty"` // who may migrate it; nobody if empty
	Salt   []byte  `json:"salt,omitempty"`  // if set, the address follows from it, the code and the sender
}

// Migrate moves an instance, whose admin this contract is, to other code.
type Migrate struct {
	Contract Address `json:"contract_addr"`
	CodeID   uint64  `json:"new_code_id"`
	Msg      []byte  `json:"msg"` // JSON, as from [Encode]
}

// UpdateAdmin hands on the right to migrate an instance. An empty Admin ends it for good.
type UpdateAdmin struct {
	Contract Address `json:"contract_addr"`
	Admin    Address `json:"admin,omitempty"`
}

// Dispatch queues a message. Messages run in order once the handler has returned
// and its writes are visible. If one fails, so does this call.
func (c *Context) Dispatch(msg Msg) {
	c.response.Messages = append(c.response.Messages, wireSubMsg{Msg: msg.wire(), ReplyOn: "never"})
}

// ReplyOn says which outcomes of a [SubMsg] are reported to its sender.
type ReplyOn uint8

// A failure that is reported undoes only the submessage, and the reply's handler
// decides whether the call goes on. One that is not reported fails the call.
const (
	ReplyOnSuccess ReplyOn = iota
	ReplyOnError
	ReplyAlways
)

// A SubMsg is a message whose outcome comes back to the [OnReply] route of its ID.
type SubMsg struct {
	ID       uint64
	Msg      Msg
	ReplyOn  ReplyOn
	Payload  any    // handed to the reply's handler, by way of JSON
	GasLimit uint64 // 0 allows all the gas that is left
}

// Submit queues a message as [Context.Dispatch] does. Its reply runs before the next message.
func (c *Context) Submit(sub SubMsg) {
	names := [...]string{ReplyOnSuccess: "success", ReplyOnError: "error", ReplyAlways: "always"}
	wire := wireSubMsg{ID: sub.ID, Msg: sub.Msg.wire(), ReplyOn: names[sub.ReplyOn], GasLimit: sub.GasLimit}
	if sub.Payload != nil {
		wire.Payload = Encode(sub.Payload)
	}
	c.response.Messages = append(c.response.Messages, wire)
}

type wireSubMsg struct {
	ID       uint64  `json:"id"`
	Msg      wireMsg `json:"msg"`
	ReplyOn  string  `json:"reply_on"`
	Payload  []byte  `json:"payload,omitempty"`
	GasLimit uint64  `json:"gas_limit,omitempty"`
}

// wireMsg is CosmWasm's CosmosMsg, in which one pointer is set.
type wireMsg struct {
	Bank struct {
		Send *Send `json:"send,omitzero"`
		Burn *Burn `json:"burn,omitzero"`
	} `json:"bank,omitzero"`
	Wasm struct {
		Execute      *Execute     `json:"execute,omitzero"`
		Instantiate  *Instantiate `json:"instantiate,omitzero"`
		Instantiate2 *Instantiate `json:"instantiate2,omitzero"`
		Migrate      *Migrate     `json:"migrate,omitzero"`
		UpdateAdmin  *UpdateAdmin `json:"update_admin,omitzero"`
		ClearAdmin   *UpdateAdmin `json:"clear_admin,omitzero"`
	} `json:"wasm,omitzero"`
	Custom RawJSON `json:"custom,omitempty"`
}

func (m Send) wire() (w wireMsg)    { w.Bank.Send = &m; return w }
func (m Burn) wire() (w wireMsg)    { w.Bank.Burn = &m; return w }
func (m Execute) wire() (w wireMsg) { w.Wasm.Execute = &m; return w }
func (m Migrate) wire() (w wireMsg) { w.Wasm.Migrate = &m; return w }

func (m Instantiate) wire() (w wireMsg) {
	if len(m.Salt) == 0 {
		w.Wasm.Instantiate = &m
	} else {
		w.Wasm.Instantiate2 = &m
	}
	return w
}

func (m UpdateAdmin) wire() (w wireMsg) {
	if m.Admin == "" {
		w.Wasm.ClearAdmin = &m
	} else {
		w.Wasm.UpdateAdmin = &m
	}
	return w
}
