package sim

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"
)

var (
	seeds = flag.Uint64("seeds", 8, "how many seeds to run")
	first = flag.Uint64("first", 1, "the first of them")
	soak  = flag.Bool("soak", false, "run each seed in a process of its own, on every core, and print the count")
	full  = flag.Bool("full", false, "run at full size, as the make targets do")
)

func TestMain(m *testing.M) {
	if flag.Parse(); *soak {
		os.Exit(runSoak())
	}
	os.Exit(m.Run())
}

func TestSeeds(t *testing.T) {
	for seed := *first; seed < *first+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { inWorld(t, planOf(seed), (*world).run) })
	}
}

// runSoak keeps a seed that panics or hangs from taking the others with it.
func runSoak() (exitCode int) {
	var passed, failed atomic.Uint64
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for seed := *first; seed < *first+*seeds; seed++ {
		group.Go(func() error {
			run := exec.Command(os.Args[0], "-test.run=^TestSeeds$", "-test.v", "-test.timeout=5m", "-seeds=1", fmt.Sprint("-first=", seed))
			run.Env = append(os.Environ(), "GOMAXPROCS=1", "GOGC=400")
			if output, err := run.CombinedOutput(); err != nil {
				failed.Add(1)
				fmt.Printf("seed %d fails:\n%s\n", seed, output[:min(len(output), 3000)])
			} else if count := passed.Add(1); count%100 == 0 && count < *seeds {
				fmt.Println(count, "so far")
			}
			return nil
		})
	}
	_ = group.Wait()
	fmt.Printf("seeds: %d passed, %d failed\n", passed.Load(), failed.Load())
	return int(min(failed.Load(), 1))
}
