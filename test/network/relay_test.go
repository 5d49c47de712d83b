package network

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/wait"
)

// relay carries the connections from one validator to another, and can delay or hold them.
type relay struct {
	from, to int
	listener net.Listener
	delay    atomic.Int64
	held     atomic.Bool
}

func (r *relay) run(ctx context.Context, target string, running *sync.WaitGroup) {
	context.AfterFunc(ctx, func() { r.listener.Close() })
	for {
		in, err := r.listener.Accept()
		if err != nil {
			return
		}
		running.Go(func() {
			defer in.Close()
			out, err := (&net.Dialer{}).DialContext(ctx, "tcp", target)
			if err != nil {
				return
			}
			defer out.Close()
			ctx, cancel := context.WithCancel(ctx)
			running.Go(func() { r.carry(ctx, in, out); cancel() })
			running.Go(func() { r.carry(ctx, out, in); cancel() })
			<-ctx.Done()
		})
	}
}

func (r *relay) carry(ctx context.Context, from, to net.Conn) {
	type piece struct {
		data []byte
		due  time.Time
	}
	pieces := make(chan piece, 4096)
	go func() {
		defer close(pieces)
		for buffer := make([]byte, 32<<10); ctx.Err() == nil; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			select {
			case pieces <- piece{append([]byte{}, buffer[:n]...), time.Now().Add(time.Duration(r.delay.Load()))}:
			case <-ctx.Done():
			}
		}
	}()
	for p := range pieces {
		for pause := time.Until(p.due); (pause > 0 || r.held.Load()) && ctx.Err() == nil; pause = 0 {
			_ = wait.Sleep(ctx, max(pause, 10*time.Millisecond))
		}
		if _, err := to.Write(p.data); err != nil {
			return
		}
	}
}

// wires are all the links of a cluster. In namespaces each validator is a host of its own, the relays
// are on the bridge between them, and nftables drops packets.
type wires struct {
	t          *testing.T
	namespaces bool
	relays     []*relay
}

const hub = "10.77.0.254"

func command(words ...string) error {
	if output, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%v: %w: %s", words, err, output)
	}
	return nil
}

func (w *wires) run(format string, args ...any) {
	w.t.Helper()
	check(w.t, command(strings.Fields(fmt.Sprintf(format, args...))...))
}

func wire(t *testing.T, c *testnet.Cluster, namespaces bool) *wires {
	w, host := &wires{t: t, namespaces: namespaces}, "127.0.0.1"
	if namespaces {
		host = hub
		w.makeHosts(c)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	t.Cleanup(func() { cancel(); running.Wait() })
	for from := range c.Size() {
		config, err := c.Home(from).ReadConfig(nil)
		check(t, err)
		for to := range c.Size() {
			listener, err := net.Listen("tcp", host+":0")
			check(t, err)
			r := &relay{from: from, to: to, listener: listener}
			w.relays = append(w.relays, r)
			config.PeerAddresses = append(config.PeerAddresses, fmt.Sprint("node", to, "=", listener.Addr()))
			running.Go(func() { r.run(ctx, c.Address(to, 0), &running) })
		}
		check(t, c.Home(from).WriteConfig(config))
	}
	return w
}

func (w *wires) makeHosts(c *testnet.Cluster) {
	interfaces, err := net.Interfaces()
	check(w.t, err)
	for _, found := range interfaces {
		if found.Flags&net.FlagUp != 0 && found.Flags&net.FlagLoopback == 0 {
			w.t.Fatal("this test needs a network namespace of its own: run 'make chaos'")
		}
	}
	w.run("ip link set lo up")
	w.run("ip link add hub type bridge")
	w.t.Cleanup(func() { w.run("ip link delete hub") })
	w.run("ip address add %s/24 dev hub", hub)
	w.run("ip link set hub up")
	c.Host = func(i int) string { return fmt.Sprint("10.77.0.", i+1) }
	name := func(i int) string { return fmt.Sprintf("ditto%d-%d", c.Size(), i) }
	c.Launcher = func(i int) []string { return []string{"ip", "netns", "exec", name(i)} }
	for i := range c.Size() {
		w.run("ip netns add %s", name(i))
		w.t.Cleanup(func() { w.run("ip netns delete %s", name(i)) })
		w.run("ip link add %s master hub up type veth peer name eth0 netns %[1]s", name(i))
		w.run("ip -n %s address add %s/24 dev eth0", name(i), c.Host(i))
		w.run("ip -n %s link set eth0 up", name(i))
	}
	w.run("nft add table inet faults")
	w.t.Cleanup(func() { w.run("nft delete table inet faults") })
	w.run("nft add chain inet faults in { type filter hook input priority 0 ; }")
	w.run("nft add chain inet faults out { type filter hook output priority 0 ; }")
}

// lose drops a percentage of the packets on the chosen links. Loopback has no packets to drop, so
// there a link is held at 100 and made slow otherwise.
func (w *wires) lose(percent int, on func(from, to int) bool) {
	var ports []string
	for _, r := range w.relays {
		switch _, port, _ := net.SplitHostPort(r.listener.Addr().String()); {
		case !on(r.from, r.to):
		case w.namespaces:
			ports = append(ports, port)
		case percent == 100:
			r.held.Store(true)
		default:
			r.delay.Store(int64(percent) * int64(time.Millisecond))
		}
	}
	if ports != nil {
		rule := fmt.Sprintf("{ %s } numgen random mod 100 <= %d drop", strings.Join(ports, ","), percent-1)
		w.run("nft add rule inet faults in tcp dport %s", rule)
		w.run("nft add rule inet faults out tcp sport %s", rule)
	}
}

func (w *wires) delay(d time.Duration) {
	for _, r := range w.relays {
		r.delay.Store(int64(d))
	}
}

func (w *wires) heal() {
	w.delay(0)
	for _, r := range w.relays {
		r.held.Store(false)
	}
	if w.namespaces {
		w.run("nft flush table inet faults")
	}
}
