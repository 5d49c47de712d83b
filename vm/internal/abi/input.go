package abi

import (
	"strconv"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/sdk/tx"
)

// A contract takes longer to read a longer number, and a transaction runs at a later height and index
// than it was simulated at. So both are padded with spaces to these widths, and a space is charged as
// more than a digit takes: the gas can only fall as they grow.
const (
	heightWidth = 10
	indexWidth  = 5
)

// Env tells a contract where it runs.
type Env struct {
	ChainID string
	Height  uint64
	Time    uint64      // in Unix nanoseconds
	TxHash  *chain.Hash // nil in a query from outside
	TxIndex uint64
}

// Append appends the env of a contract, and returns for how many spaces to charge.
func (e *Env) Append(b []byte, contract string) (_ []byte, padding int) {
	appendPadded := func(n uint64, width int) {
		end := len(b) + width
		for b = strconv.AppendUint(b, n, 10); len(b) < end; padding++ {
			b = append(b, ' ')
		}
		if n == 0 { // JSON readers take a shortcut for it, as if it had no digit
			padding++
		}
	}
	b = append(b, `{"block":{"height":`...)
	appendPadded(e.Height, heightWidth)
	b = strconv.AppendUint(append(b, `,"time":"`...), e.Time, 10)
	b = append(AppendString(append(b, `","chain_id":`...), e.ChainID), `},"transaction":`...)
	if e.TxHash == nil {
		b = append(b, "null"...)
	} else {
		b = append(b, `{"index":`...)
		appendPadded(e.TxIndex, indexWidth)
		b = append(AppendBinary(append(b, `,"hash":`...), e.TxHash[:]), '}')
	}
	return append(AppendString(append(b, `,"contract":{"address":`...), contract), "}}"...), padding
}

// AppendCoin appends a Coin.
func AppendCoin(b []byte, coin tx.Coin) []byte {
	b = AppendString(append(b, `{"denom":`...), coin.Denom)
	return append(AppendString(append(b, `,"amount":`...), coin.Amount.Dec()), '}')
}

// AppendInfo appends the MessageInfo of instantiate and execute.
func AppendInfo(b []byte, sender string, funds tx.Coins) []byte {
	b = AppendString(append(b, `{"sender":`...), sender)
	return append(AppendList(append(b, `,"funds":`...), funds, AppendCoin), '}')
}

// AppendMigrateInfo appends the MigrateInfo of migrate.
func AppendMigrateInfo(b []byte, sender string, oldVersion *uint64) []byte {
	b = append(AppendString(append(b, `{"sender":`...), sender), `,"old_migrate_version":`...)
	if oldVersion == nil {
		return append(b, "null}"...)
	}
	return append(strconv.AppendUint(b, *oldVersion, 10), '}')
}

// Outcome is how a submessage ended.
type Outcome struct {
	Error       string // empty on success
	Events      []chain.Event
	ResponseURL string // empty if the message has no response
	Response    []byte // protobuf
}

// AppendReply appends the Reply to a submessage. Its gas_used is 0, as on wasmd.
func AppendReply(b []byte, m *SubMsg, outcome Outcome) []byte {
	b = strconv.AppendUint(append(b, `{"gas_used":0,"id":`...), m.ID, 10)
	if outcome.Error != "" {
		b = AppendString(append(b, `,"result":{"error":`...), outcome.Error)
	} else {
		b = AppendList(append(b, `,"result":{"ok":{"events":`...), outcome.Events, appendEvent)
		if len(outcome.Response) > 0 {
			b = AppendBinary(append(b, `,"data":`...), outcome.Response)
		}
		b = append(b, `,"msg_responses":[`...)
		if outcome.ResponseURL != "" {
			b = AppendString(append(b, `{"type_url":`...), outcome.ResponseURL)
			b = append(AppendBinary(append(b, `,"value":`...), outcome.Response), '}')
		}
		b = append(b, "]}"...)
	}
	if b = append(b, '}'); len(m.Payload) > 0 {
		b = AppendBinary(append(b, `,"payload":`...), m.Payload)
	}
	return append(b, '}')
}

func appendEvent(b []byte, event chain.Event) []byte {
	b = append(AppendString(append(b, `{"type":`...), event.Type), `,"attributes":`...)
	return append(AppendList(b, event.Attributes, func(b []byte, a chain.Attribute) []byte {
		b = AppendString(append(b, `{"key":`...), a.Key)
		return append(AppendString(append(b, `,"value":`...), a.Value), '}')
	}), '}')
}
