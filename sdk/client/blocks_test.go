package client

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

func blockReply(height uint64, chain string) string {
	return fmt.Sprintf(`"result":{"block":{"height":%d,"hash":"%s%d","parent_hash":"%s%d"}}`, height, chain, height, chain, height-1)
}

func TestBlocksResumeWhereTheyStopped(t *testing.T) {
	var connections atomic.Int32
	node := &fakeNode{stream: func(from uint64, send func(string)) {
		switch connections.Add(1) {
		case 1: // cut before any block: the place must be kept all the same
			send(`"result":{"from":5}`)
		case 2:
			send(`"error":{"code":-32005,"data":"too many websockets: try again shortly"}`)
		default:
			send(fmt.Sprintf(`"result":{"from":%d}`, from))
			send(blockReply(from, "a"))
			send(blockReply(from+1, "a"))
		}
	}}
	var heights []uint64
	for block, err := range node.connect(t).Blocks(t.Context(), 0) {
		if err != nil {
			t.Fatal(err)
		}
		if heights = append(heights, block.Height); len(heights) == 5 {
			break
		}
	}
	if want := []uint64{5, 6, 7, 8, 9}; !slices.Equal(heights, want) {
		t.Errorf("got %v, want %v", heights, want)
	}
}

func TestBlocksEndRatherThanSkip(t *testing.T) {
	for second, want := range map[string]string{
		blockReply(3, "a"): "block 3 in place of 2",
		blockReply(2, "b"): "another chain",
		`"error":{"code":-32603,"data":"height 2 is pruned"}`: "pruned",
	} {
		node := &fakeNode{stream: func(_ uint64, send func(string)) {
			send(blockReply(1, "a"))
			send(second)
		}}
		var errs []error
		for _, err := range node.connect(t).Blocks(t.Context(), 1) {
			errs = append(errs, err)
		}
		if len(errs) != 2 || errs[0] != nil || errs[1] == nil || !strings.Contains(errs[1].Error(), want) {
			t.Errorf("got %v, want a block and then %q", errs, want)
		}
	}
}
