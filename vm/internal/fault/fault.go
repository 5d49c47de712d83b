// Package fault holds the ways in which a transaction or a query fails, with the codes of the Cosmos SDK
// and wasmd. Within the VM, an error of any other type is a failure of the node and never becomes a result.
package fault

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
)

// Kind is an error code and the words that end its texts.
type Kind struct {
	Codespace string
	Code      uint32
	words     string
}

// The kinds that clients and contracts know from wasmd.
var (
	Undefined = Kind{"undefined", 1, ""}

	TxParse           = Kind{"sdk", 2, "tx parse error"}
	Unauthorized      = Kind{"sdk", 4, "unauthorized"}
	InsufficientFunds = Kind{"sdk", 5, "insufficient funds"}
	UnknownRequest    = Kind{"sdk", 6, "unknown request"}
	InvalidAddress    = Kind{"sdk", 7, "invalid address"}
	InvalidPubKey     = Kind{"sdk", 8, "invalid pubkey"}
	UnknownAddress    = Kind{"sdk", 9, "unknown address"}
	InvalidCoins      = Kind{"sdk", 10, "invalid coins"}
	OutOfGas          = Kind{"sdk", 11, "out of gas"}
	MemoTooLarge      = Kind{"sdk", 12, "memo too large"}
	InsufficientFee   = Kind{"sdk", 13, "insufficient fee"}
	TooManySignatures = Kind{"sdk", 14, "maximum number of signatures exceeded"}
	NoSignatures      = Kind{"sdk", 15, "no signatures supplied"}
	InvalidRequest    = Kind{"sdk", 18, "invalid request"}
	TxTooLarge        = Kind{"sdk", 21, "tx too large"}
	KeyNotFound       = Kind{"sdk", 22, "key not found"}
	InvalidHeight     = Kind{"sdk", 26, "invalid height"}
	TimeoutHeight     = Kind{"sdk", 30, "tx timeout height"}
	WrongSequence     = Kind{"sdk", 32, "incorrect account sequence"}
	NotSupported      = Kind{"sdk", 37, "feature not supported"}
	NotFound          = Kind{"sdk", 38, "not found"}
	InvalidGasLimit   = Kind{"sdk", 41, "invalid gas limit"}
	InvalidType       = Kind{"sdk", 29, "invalid type"}
	TimeoutTime       = Kind{"sdk", 42, "tx timeout"}

	NoInputs        = Kind{"bank", 2, "no inputs to send transaction"}
	NoOutputs       = Kind{"bank", 3, "no outputs to send transaction"}
	Mismatch        = Kind{"bank", 4, "sum inputs != sum outputs"}
	DuplicateEntry  = Kind{"bank", 8, "duplicate entry"}
	MultipleSenders = Kind{"bank", 9, "multiple senders not allowed"}

	NoGrant        = Kind{"authz", 2, "authorization not found"}
	PastExpiration = Kind{"authz", 3, "expiration time of authorization should be more than current time"}
	UnknownGrant   = Kind{"authz", 4, "unknown authorization type"}
	GrantExpired   = Kind{"authz", 6, "authorization expired"}
	GrantToSelf    = Kind{"authz", 7, "grantee and granter should be different"}

	FeeLimitExceeded = Kind{"feegrant", 2, "fee limit exceeded"}
	AllowanceExpired = Kind{"feegrant", 3, "fee allowance expired"}
	InvalidDuration  = Kind{"feegrant", 4, "invalid duration"}
	NoAllowance      = Kind{"feegrant", 5, "no allowance"}
	NoAllowedMsgs    = Kind{"feegrant", 6, "allowed messages are empty"}
	MsgNotAllowed    = Kind{"feegrant", 7, "message not allowed"}

	DenomExists   = Kind{"tokenfactory", 2, "attempting to create a denom that already exists"}
	NotDenomAdmin = Kind{"tokenfactory", 3, "unauthorized account"}
	InvalidDenom  = Kind{"tokenfactory", 4, "invalid denom"}
	NoSuchDenom   = Kind{"tokenfactory", 10, "denom does not exist"}
	HookOutOfGas  = Kind{"tokenfactory", 12, "gas meter hit maximum limit"}

	CreateFailed      = Kind{"wasm", 2, "create wasm contract failed"}
	InstantiateFailed = Kind{"wasm", 4, "instantiate wasm contract failed"}
	ExecuteFailed     = Kind{"wasm", 5, "execute wasm contract failed"}
	QueryFailed       = Kind{"wasm", 9, "query wasm contract failed"}
	InvalidMsg        = Kind{"wasm", 10, "invalid CosmosMsg from the contract"}
	MigrateFailed     = Kind{"wasm", 11, "migrate wasm contract failed"}
	Empty             = Kind{"wasm", 12, "empty"}
	Limit             = Kind{"wasm", 13, "exceeds limit"}
	Invalid           = Kind{"wasm", 14, "invalid"}
	Duplicate         = Kind{"wasm", 15, "duplicate"}
	UnknownMsg        = Kind{"wasm", 20, "unknown message from the contract"}
	InvalidEvent      = Kind{"wasm", 21, "invalid event"}
	NoSuchContract    = Kind{"wasm", 22, "no such contract"}
	QueryDepth        = Kind{"wasm", 27, "max query stack size exceeded"}
	NoSuchCode        = Kind{"wasm", 28, "no such code"}
	VM                = Kind{"wasm", 29, "wasmvm error"}
	CallDepth         = Kind{"wasm", 30, "max call depth exceeded"}
)

// Error is a failure that every node reaches alike.
type Error struct {
	Kind
	text     string
	verbatim bool     // the text is a contract's own, so other contracts may read it
	path     []string // the calls that it has passed through, innermost first
}

// New returns an error of this kind.
func (k Kind) New(format string, args ...any) *Error {
	text := fmt.Sprintf(format, args...)
	if k.words != "" {
		text += ": " + k.words
	}
	return &Error{Kind: k, text: text}
}

// FromContract returns the error that a contract answered with.
func (k Kind) FromContract(text string) *Error {
	return &Error{Kind: k, text: text + ": " + k.words, verbatim: true}
}

// Error returns the text for clients. It enters no hash.
func (e *Error) Error() string {
	if len(e.path) < 2 {
		return e.text
	}
	path := slices.Clone(e.path)
	slices.Reverse(path)
	return e.text + " (call path: " + strings.Join(path, " > ") + ")"
}

// Redacted returns what a contract may learn of the error. Unlike our own wording, it can reach the state.
func (e *Error) Redacted() string {
	if e.verbatim {
		return e.text
	}
	return fmt.Sprintf("codespace: %s, code: %d", e.Codespace, e.Code)
}

// As returns err if it is an *Error, and otherwise nil.
func As(err error) *Error {
	e, _ := errors.AsType[*Error](err)
	return e
}

// Is reports whether err is an *Error of this kind.
func (k Kind) Is(err error) bool {
	e := As(err)
	return e != nil && e.Kind == k
}

// Wrap puts context before the text of an *Error. As on wasmd, contracts then see its code alone.
func Wrap(err error, context string) error {
	if e := As(err); e != nil {
		return &Error{Kind: e.Kind, text: context + ": " + shorten(e.text), path: e.path}
	}
	return err
}

// shorten drops the middle of a long text, since a contract's error can be as large as its memory.
func shorten(text string) string {
	const endBytes = 128 << 10
	if len(text) <= 2*endBytes {
		return text
	}
	return strings.ToValidUTF8(text[:endBytes]+"…"+text[len(text)-endBytes:], "")
}

// Within adds a contract's entry point to the call path of an *Error.
func Within(err error, entry, contract string) error {
	if e := As(err); e != nil {
		e.path = append(e.path, entry+" "+contract)
	}
	return err
}

// Public turns an *Error into the *chain.Error that leaves the VM.
func Public(err error) error {
	if e := As(err); e != nil {
		return &chain.Error{Codespace: e.Codespace, Code: e.Code, Log: e.Error()}
	}
	return err
}
