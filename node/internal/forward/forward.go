// Package forward lets a node that seals no batches hand its clients' transactions to a validator.
//
// That validator may be faulty. So the node keeps each transaction until it has run and tries another
// validator if it does not, and now and then it asks a second one about a refusal.
package forward

import (
	"errors"
	"log/slog"
	"math"
	"runtime/debug"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/rpc"
)

const maxTextBytes = 4096

// What a request asks.
const (
	askSubmit byte = iota
	askFate
)

// What a reply says.
const (
	isAccepted byte = iota
	isRefused
	isDuplicate
	isBusy
	isUnable // this validator takes no transactions now
	isPending
	isNotPending
)

type reply struct {
	outcome byte
	chain.Error
}

func (r reply) encode() []byte {
	b := codec.AppendBytes(codec.AppendUint([]byte{r.outcome}, uint64(r.Code)), r.Codespace)
	return codec.AppendBytes(b, r.Log[:min(len(r.Log), maxTextBytes)])
}

func decodeReply(body []byte) (reply, error) {
	r := codec.NewReader(body)
	decoded := reply{r.Byte(), chain.Error{Code: uint32(r.Int(math.MaxInt32)), Codespace: r.Text(maxTextBytes), Log: r.Text(maxTextBytes)}}
	return decoded, r.Done()
}

func replyTo(submitted error) reply {
	var refusal *chain.Error
	switch {
	case submitted == nil:
		return reply{outcome: isAccepted}
	case errors.As(submitted, &refusal):
		return reply{isRefused, *refusal}
	case errors.Is(submitted, rpc.ErrDuplicate):
		return reply{outcome: isDuplicate}
	case errors.Is(submitted, rpc.ErrBusy):
		return reply{isBusy, chain.Error{Log: strings.TrimPrefix(submitted.Error(), rpc.ErrBusy.Error())}}
	}
	return reply{outcome: isUnable}
}

// contain runs a client's transaction outside the RPC's own guard, so that a bug costs that client its
// answer and does not stop the node.
func contain(log *slog.Logger, submit func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			log.Error("a forwarded transaction panicked", "cause", cause, "stack", string(debug.Stack()))
			err = errors.New("the node failed on this transaction: see its log")
		}
	}()
	return submit()
}
