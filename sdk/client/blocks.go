package client

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/dittochain/ditto/internal/rpcclient"
)

// Block is a final block with the transactions that ran in it.
type Block struct {
	Height uint64
	Hash   string
	Time   time.Time
	Txs    []*Result
}

// Blocks yields every block from a height on, in order, with no gap and no repeat; 0 starts with the next
// block. It reconnects and resumes by itself, also after the loop's body was too slow for the node.
//
// It ends with an error: the context's, or the node's if that no longer keeps the height.
func (c *Client) Blocks(ctx context.Context, from uint64) iter.Seq2[*Block, error] {
	return func(yield func(*Block, error) bool) {
		f := follower{node: c.node, next: from}
		for {
			err := f.follow(ctx, yield)
			if rpcclient.IsTransient(err) {
				if err = f.pause.wait(ctx); err == nil {
					continue
				}
			}
			if err != nil {
				yield(nil, err)
			}
			return
		}
	}
}

// follower is the place in the chain that outlasts connections.
type follower struct {
	node  *rpcclient.Node
	next  uint64
	last  *streamedBlock // without its transactions
	pause backoff
}

type streamedBlock struct {
	Height, Epoch uint64
	Hash          string
	ParentHash    string `json:"parent_hash"`
	Time          time.Time
	Txs           []rpcclient.Executed
}

// follow reads one connection. It returns nil if yield wants no more.
func (f *follower) follow(ctx context.Context, yield func(*Block, error) bool) error {
	params := rpcclient.Params{}
	if f.next != 0 {
		params["from"] = f.next
	}
	stream, err := f.node.Subscribe(ctx, "ditto_subscribe", params)
	if err != nil {
		return err
	}
	defer stream.Close()
	for {
		var reply struct {
			From  uint64
			Block *streamedBlock
		}
		if err := stream.Next(&reply); err != nil {
			return err
		}
		if reply.Block == nil {
			f.next = cmp.Or(f.next, reply.From)
			continue
		}
		block, err := f.accept(reply.Block)
		if err != nil || !yield(block, nil) {
			return err
		}
	}
}

func (f *follower) accept(b *streamedBlock) (*Block, error) {
	if b.Height != f.next {
		return nil, fmt.Errorf("the node sent block %d in place of %d", b.Height, f.next)
	}
	if f.last != nil && f.last.Epoch == b.Epoch && f.last.Hash != b.ParentHash {
		return nil, fmt.Errorf("block %d does not follow the one before it: the node is now on another chain", b.Height)
	}
	block := &Block{Height: b.Height, Hash: b.Hash, Time: b.Time, Txs: make([]*Result, len(b.Txs))}
	for i := range b.Txs {
		block.Txs[i] = newResult(&b.Txs[i])
	}
	b.Txs = nil
	f.next, f.last, f.pause = b.Height+1, b, 0
	return block, nil
}
