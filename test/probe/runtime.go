package main

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand"
	randv2 "math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/dittochain/ditto/sdk/contract"
)

// calls shows whether package variables outlive a call.
var calls int

// churn stores and reports a digest of everything that differs from run to run
// in an ordinary Go program. The collector is made eager, since a large heap is
// dear, and large values are read so that it may start while the host calls back.
func churn(ctx *contract.Context, megabytes int) error {
	calls++
	digest := fnv.New64a()
	scattered := map[int]*int{}
	for i := range 100 {
		scattered[i] = new(i)
	}
	for key, pointer := range scattered {
		fmt.Fprint(digest, key, pointer)
	}
	fmt.Fprint(digest, race(), time.Now().UnixNano(), rand.Int63(), randv2.Uint64())

	debug.SetGCPercent(15)
	const blockBytes = 40 << 10
	block := strings.Repeat("x", blockBytes)
	entries.Set(ctx, "block", block)
	for range megabytes << 20 / blockBytes {
		garbage = make([]byte, blockBytes)
	}
	for range 6 {
		if entries.Get(ctx, "block") != block {
			return errors.New("a stored value came back damaged")
		}
	}
	entries.Delete(ctx, "block")
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	fmt.Fprint(digest, stats.Mallocs, stats.HeapAlloc, stats.PauseTotalNs, len(garbage))

	fmt.Println("churned", megabytes, "MB")
	entries.Set(ctx, "digest", fmt.Sprint(digest.Sum64()))
	ctx.Annotate("digest", digest.Sum64(), "collections", stats.NumGC, "calls", calls)
	return nil
}

var garbage []byte

// race returns the order in which goroutines and a select happen to run.
func race() (order []int) {
	left, right := make(chan int, 8), make(chan int, 8)
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			time.Sleep(time.Duration(rand.Intn(1000)) * time.Millisecond)
			left <- i
			runtime.Gosched()
			right <- -i
		})
	}
	group.Wait()
	for range 16 {
		select {
		case i := <-left:
			order = append(order, i)
		case i := <-right:
			order = append(order, i)
		}
	}
	return order
}

// misbehave writes an entry and then goes wrong in the named way.
func misbehave(ctx *contract.Context, how string) error {
	entries.Set(ctx, "misbehaved", how)
	switch how {
	case "panic":
		panic("out of cheese")
	case "nil":
		var missing *Write
		ctx.Annotate("data", missing.Data)
	case "goroutine":
		go panic("lost in the background")
		time.Sleep(time.Second)
	case "deadlock":
		<-make(chan int)
	case "exit":
		os.Exit(0)
	case "file":
		_, err := os.ReadFile("/data")
		return err
	case "memory":
		garbage = make([]byte, 1<<30)
	case "recursion":
		return misbehave(ctx, recurse(how))
	case "loop":
		for calls >= 0 {
			calls ^= 1
		}
	}
	return nil
}

func recurse(text string) string {
	if text == "" {
		return text
	}
	return recurse(text) + "."
}
