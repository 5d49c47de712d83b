package load

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/internal/rpcclient"
)

// maxUnreadHeads is how far the reading of blocks may fall behind before it distorts the times.
const maxUnreadHeads = 1 << 16

// head is a height and when the node announced it, which it does once the state shows it.
type head struct {
	height uint64
	seenAt time.Time
}

// block is a block with some of our transactions.
type block struct {
	head
	jobs []*job // by index in the block; nil for what is not ours
	ours int
}

// watchHeads subscribes to the first node's headers. Every block after the height that it returns is announced.
func (r *race) watchHeads(ctx context.Context, group *errgroup.Group) (<-chan head, uint64, error) {
	stream, err := r.nodes[0].Subscribe(ctx, "subscribe", rpcclient.Params{"query": "tm.event='NewBlockHeader'"})
	if err != nil {
		return nil, 0, err
	}
	var height uint64
	if err = stream.Next(new(struct{})); err == nil {
		height, err = r.nodes[0].stateHeight(ctx)
	}
	if err != nil {
		stream.Close()
		return nil, 0, err
	}
	heads := make(chan head, maxUnreadHeads)
	group.Go(func() error {
		defer stream.Close()
		for {
			var event struct {
				Data struct {
					Value struct {
						Header struct {
							Height uint64 `json:"height,string"`
						}
					}
				}
			}
			if err := stream.Next(&event); err != nil {
				return err
			}
			select {
			case heads <- head{event.Data.Value.Header.Height, time.Now()}:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	})
	return heads, height, nil
}

// follow reads each block after height, and lands the jobs in it.
func (r *race) follow(ctx context.Context, heads <-chan head, height uint64) error {
	var buffer bytes.Buffer
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case latest := <-heads:
			for ; height < latest.height; height++ {
				if err := r.readBlock(ctx, &buffer, head{height + 1, latest.seenAt}); err != nil {
					return err
				}
			}
		}
	}
}

func (r *race) readBlock(ctx context.Context, buffer *bytes.Buffer, at head) error {
	text, err := r.nodes[0].PostInto(ctx, buffer, fmt.Appendf(nil, `{"jsonrpc":"2.0","id":1,"method":"block","params":{"height":"%d"}}`, at.height))
	if err != nil {
		return err
	}
	_, list, ok := bytes.Cut(text, []byte(`"txs"`))
	if !ok {
		return fmt.Errorf("block %d: unexpected reply %.200q", at.height, text)
	}
	b := block{head: at}
	for encoded := range base64Strings(list) {
		b.jobs = append(b.jobs, r.byTx[string(encoded)])
	}
	r.land(b)
	return nil
}

// base64Strings yields the strings of the JSON array or null that follows a key. A JSON decoder would cost
// the generator more than all its other work.
func base64Strings(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for {
			text = bytes.TrimLeft(text, ":[, \t\r\n")
			if len(text) == 0 || text[0] != '"' {
				return
			}
			var item []byte
			if item, text, _ = bytes.Cut(text[1:], []byte(`"`)); !yield(item) {
				return
			}
		}
	}
}

func (r *race) land(b block) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, j := range b.jobs {
		if j == nil || j.state == committed { // wasmd can order the same bytes twice
			b.jobs[i] = nil
			continue
		}
		if j.state == inFlight {
			r.flying--
		}
		j.state = committed
		b.ours++
		if j.next != nil {
			r.ready = append(r.ready, j.next)
		}
	}
	if b.ours > 0 {
		r.done += b.ours
		r.blocks = append(r.blocks, b)
		r.signalRoom()
	}
}
