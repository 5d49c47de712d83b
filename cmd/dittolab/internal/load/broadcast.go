package load

import (
	"bytes"
	"context"
	"strconv"

	"github.com/dittochain/ditto/internal/rpcclient"
)

var errBusy = &rpcclient.Error{Message: rpcclient.Busy}

// A broadcaster is one connection. It keeps its buffers, since each collection of garbage would trace every job.
type broadcaster struct {
	*node
	params  []string
	request []byte
	answer  bytes.Buffer
}

// broadcast sends transactions as one batch, and returns the node's answer to each.
func (b *broadcaster) broadcast(ctx context.Context, jobs []*job) []error {
	b.params = b.params[:0]
	for _, j := range jobs {
		b.params = append(b.params, j.params)
	}
	b.request = appendBatch(b.request[:0], "broadcast_tx_sync", b.params)
	text, err := b.PostInto(ctx, &b.answer, b.request)
	verdicts := make([]error, len(jobs))
	if err == nil && scanVerdicts(text, verdicts) {
		return verdicts
	}
	b.request = nil // the node may not have read it all, and then it is still being sent
	var replies []reply
	if err == nil {
		replies, err = b.decodeBatch(text, len(jobs))
	}
	for i := range verdicts {
		if verdicts[i] = err; err == nil {
			verdicts[i] = replies[i].err()
		}
	}
	return verdicts
}

// scanVerdicts fills in verdicts and returns true if the replies are in order, and each accepts its transaction
// or says that the node is busy. Decoding those would take a sixth of the generator's time.
func scanVerdicts(text []byte, verdicts []error) bool {
	start := []byte(`{"jsonrpc":"2.0","id":`) // its quotes keep it from occurring within a string
	_, text, more := bytes.Cut(text, start)
	for i := range verdicts {
		if !more {
			return false
		}
		var reply []byte
		reply, text, more = bytes.Cut(text, start)
		id, reply, _ := bytes.Cut(reply, []byte(","))
		switch {
		case string(id) != strconv.Itoa(i):
			return false
		case bytes.HasPrefix(reply, []byte(`"result":{"code":0,`)):
			verdicts[i] = nil
		case bytes.HasPrefix(reply, []byte(`"error":`)) && bytes.Contains(reply, []byte(rpcclient.Busy)):
			verdicts[i] = errBusy
		default:
			return false
		}
	}
	return !more
}
