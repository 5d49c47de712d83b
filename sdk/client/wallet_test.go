package client

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
)

// Each case submits one payment twice. A payment that is signed with two sequences could run twice, so
// that may follow only a definite refusal.
func TestAWalletSignsAgainOnlyAfterADefiniteRefusal(t *testing.T) {
	const committed = `"result":{"status":"committed","height":3}`
	for name, c := range map[string]struct {
		replies, fates []string
		firstError     string
		sequences      []uint64
	}{
		"accepted":                     {sequences: []uint64{0, 1}},
		"busy":                         {replies: []string{busy, busy}, sequences: []uint64{0, 0, 0, 1}},
		"another process went first":   {replies: []string{mismatch(7)}, sequences: []uint64{0, 7, 8}},
		"refused":                      {replies: []string{`"result":{"code":13,"log":"insufficient fee"}`}, firstError: "insufficient fee", sequences: []uint64{0, 0}},
		"too large":                    {replies: []string{`"error":{"code":-32005,"data":"too large"}`}, firstError: "too large", sequences: []uint64{0, 0}},
		"the answer was lost":          {replies: []string{hangUp, duplicate}, sequences: []uint64{0, 0, 1}},
		"lost, and it has run":         {replies: []string{hangUp, mismatch(1)}, fates: []string{committed}, sequences: []uint64{0, 0, 1}},
		"lost, and its fate is hidden": {replies: []string{hangUp, mismatch(1), duplicate}, firstError: ErrInDoubt.Error(), sequences: []uint64{0, 0, 0}},
		"someone sent the same bytes":  {replies: []string{duplicate}, firstError: "another client", sequences: []uint64{0, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			node := &fakeNode{replies: c.replies, fates: c.fates}
			wallet := node.connect(t).Wallet(devnet.Key(0))
			_, err := wallet.Submit(t.Context(), payment)
			if (err == nil) != (c.firstError == "") || err != nil && !strings.Contains(err.Error(), c.firstError) {
				t.Errorf("first: got %v, want %q", err, c.firstError)
			}
			if _, err := wallet.Submit(t.Context(), payment); err != nil {
				t.Errorf("second: %v", err)
			}
			if !slices.Equal(node.sequences, c.sequences) {
				t.Errorf("signed with %v, want %v", node.sequences, c.sequences)
			}
		})
	}
}

func TestGivingUpOnASilentNodeLeavesTheHash(t *testing.T) {
	node := &fakeNode{replies: slices.Repeat([]string{hangUp}, 1000)}
	ctx, cancel := context.WithCancel(t.Context())
	wallet, done := node.connect(t).Wallet(devnet.Key(0)), make(chan struct{})
	go func() {
		defer close(done)
		if hash, err := wallet.Submit(ctx, payment); len(hash) != 64 || !errors.Is(err, ErrInDoubt) || !errors.Is(err, context.Canceled) {
			t.Errorf("got %q, %v", hash, err)
		}
	}()
	testwait.Until(t, "a second try", func() bool {
		node.mu.Lock()
		defer node.mu.Unlock()
		return len(node.sequences) > 1
	})
	cancel()
	<-done
}

func TestWaitTellsEachEnding(t *testing.T) {
	node := &fakeNode{fates: []string{
		`"result":{"status":"pending"}`, hangUp, `"result":{"status":"committed","height":3,"code":5,"codespace":"sdk","log":"poor"}`,
		`"result":{"status":"dropped","reason":"too late"}`,
	}}
	c := node.connect(t)
	var failure *Error
	if result, err := c.Wait(t.Context(), "AB"); !errors.As(err, &failure) || failure.Code != 5 || result.Height != 3 {
		t.Errorf("a failed transaction gives %+v, %v", result, err)
	}
	if _, err := c.Wait(t.Context(), "AB"); !errors.Is(err, ErrDropped) || !strings.Contains(err.Error(), "too late") {
		t.Errorf("a dropped transaction gives %v", err)
	}
}
