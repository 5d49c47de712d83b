package load

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/wait"
)

const (
	// patience is how long a chain may make no progress before the run gives up.
	patience   = time.Minute
	retryPause = 100 * time.Millisecond
)

// node is a node and the number of requests that it takes in one batch.
type node struct {
	*rpcclient.Node
	batchLimit int
}

// reply has the fields of the replies to broadcast_tx_sync and abci_query.
type reply struct {
	ID     int              `json:"id"`
	Error  *rpcclient.Error `json:"error"`
	Result struct {
		rpcclient.Verdict
		Response struct {
			rpcclient.Verdict
			Value []byte `json:"value"`
		} `json:"response"`
	} `json:"result"`
}

func (r *reply) err() error {
	if r.Error != nil {
		return r.Error
	}
	if err := r.Result.Err(); err != nil {
		return err
	}
	return r.Result.Response.Err()
}

// findBatchLimit tries the most that Ditto and that CometBFT take by default.
func (n *node) findBatchLimit(ctx context.Context) {
	for _, n.batchLimit = range []int{256, 10, 1} {
		if replies, err := n.batch(ctx, "health", slices.Repeat([]string{"{}"}, n.batchLimit)); err == nil && replies[0].err() == nil {
			return
		}
	}
}

// batch calls one method once for each of params, which are JSON, and returns the replies in that order.
func (n *node) batch(ctx context.Context, method string, params []string) ([]reply, error) {
	text, err := n.Post(ctx, appendBatch(nil, method, params))
	if err != nil {
		return nil, err
	}
	return n.decodeBatch(text, len(params))
}

func appendBatch(body []byte, method string, params []string) []byte {
	body = append(slices.Grow(body, len(params)*(len(params[0])+80)), '[')
	for id, p := range params {
		body = append(body, `{"jsonrpc":"2.0","id":`...)
		body = append(strconv.AppendInt(body, int64(id), 10), `,"method":"`...)
		body = append(append(append(body, method...), `","params":`...), p...)
		body = append(body, "},"...)
	}
	return append(body[:len(body)-1], ']')
}

func (n *node) decodeBatch(text []byte, count int) ([]reply, error) {
	if len(text) > 0 && text[0] == '{' { // CometBFT answers a batch of one so
		text = slices.Concat([]byte("["), text, []byte("]"))
	}
	replies := make([]reply, 0, count)
	if err := json.Unmarshal(text, &replies); err != nil || len(replies) != count {
		return nil, fmt.Errorf("%s answers a batch of %d with %.200q", n.URL(), count, text)
	}
	slices.SortFunc(replies, func(a, b reply) int { return a.ID - b.ID })
	return replies, nil
}

// queryEach asks one path about every item, in batches, and hands each answer to read.
func queryEach[T any](ctx context.Context, n *node, path string, items []T, request func(T) pb.Message, read func(T, []byte) error) error {
	for chunk := range slices.Chunk(items, n.batchLimit) {
		params := make([]string, len(chunk))
		for i, item := range chunk {
			params[i] = `{"path":"` + path + `","data":"` + hex.EncodeToString(pb.Marshal(request(item))) + `"}`
		}
		replies, err := n.batch(ctx, "abci_query", params)
		if err != nil {
			return err
		}
		for i := range replies {
			if err := replies[i].err(); err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
			if err := read(chunk[i], replies[i].Result.Response.Value); err != nil {
				return err
			}
		}
	}
	return nil
}

// until repeats try while it returns false, for up to patience.
func until(ctx context.Context, what string, try func() (bool, error)) error {
	for start := time.Now(); time.Since(start) < patience; {
		if done, err := try(); done || err != nil {
			return err
		}
		if err := wait.Sleep(ctx, retryPause); err != nil {
			return err
		}
	}
	return fmt.Errorf("waited %v for %s", patience, what)
}

// isEarly recognises a refusal that the same bytes may get past later.
func isEarly(err error) bool {
	return rpcclient.Says(err, rpcclient.Busy) || rpcclient.HasCode(err, rpcclient.CodeWrongSequence) || rpcclient.IsTransient(err)
}
