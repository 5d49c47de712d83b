package testnet

import (
	"fmt"
	"testing"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testport"
	"github.com/dittochain/ditto/sdk/client"
)

// Cluster is a chain whose nodes are up to nine dittod processes. They end with the test.
type Cluster struct {
	// Host gives node i's IP address, and Launcher the command that it runs under. By default all are on loopback.
	Host     func(i int) string
	Launcher func(i int) []string
	// Binaries names, for some nodes, another dittod than this checkout's.
	Binaries map[int]string

	t         testing.TB
	dir       string
	basePort  int
	flags     []string
	processes []*Process
}

// NewCluster writes a chain's homes and starts nothing.
func NewCluster(t testing.TB, options Options) *Cluster {
	t.Helper()
	c := &Cluster{t: t, basePort: testport.Reserve(t), processes: make([]*Process, options.validators())}
	c.Host = func(int) string { return "127.0.0.1" }
	c.dir, c.Binaries = Write(t, options, c.basePort), map[int]string{}
	for i := range c.Size() {
		c.Binaries[i] = options.Binary
	}
	c.flags = []string{"--rpc.query-timeout=2m"} // a busy machine can take longer than the default to compile a contract
	for key, value := range options.Settings {
		c.flags = append(c.flags, "--"+home.Setting{Key: key}.Flag()+"="+value)
	}
	return c
}

// StartCluster starts every validator, and waits until each has a block.
func StartCluster(t testing.TB, options Options) *Cluster {
	t.Helper()
	c := NewCluster(t, options)
	c.StartAll()
	return c
}

// StartAll starts every node, and waits until each has a block.
func (c *Cluster) StartAll() {
	c.t.Helper()
	for i := range c.Size() {
		c.Start(i)
	}
	for i := range c.Size() {
		AwaitHeight(c.t, c.URL(i), 1)
	}
}

// Size returns the number of nodes, running or not.
func (c *Cluster) Size() int { return len(c.processes) }

// Home returns node i's home.
func (c *Cluster) Home(i int) home.Dir { return HomeOf(c.dir, i) }

// Address returns one of the ten addresses that node i has to itself: 0 is for peers and 1 for RPC.
func (c *Cluster) Address(i, offset int) string {
	return fmt.Sprint(c.Host(i), ":", c.basePort+10*i+offset)
}

// URL returns node i's RPC address.
func (c *Cluster) URL(i int) string { return "http://" + c.Address(i, 1) }

// URLs returns the RPC addresses of some nodes, or of all.
func (c *Cluster) URLs(nodes ...int) (urls []string) {
	for _, i := range nodes {
		urls = append(urls, c.URL(i))
	}
	for i := 0; nodes == nil && i < c.Size(); i++ {
		urls = append(urls, c.URL(i))
	}
	return urls
}

// Client connects to node i.
func (c *Cluster) Client(i int) *client.Client { return Connect(c.t, c.URL(i)) }

// Process returns node i's latest process.
func (c *Cluster) Process(i int) *Process { return c.processes[i] }

// Start starts node i with any further flags, and does not wait for it.
func (c *Cluster) Start(i int, flags ...string) *Process {
	c.t.Helper()
	var command []string
	if c.Launcher != nil {
		command = c.Launcher(i)
	}
	command = append(command, c.binary(i), "start", "--home", string(c.Home(i)), "--p2p.listen", c.Address(i, 0), "--rpc.listen", c.Address(i, 1))
	command = append(append(command, c.flags...), flags...)
	c.processes[i] = SpawnProgram(c.t, command[0], command[1:]...)
	return c.processes[i]
}

func (c *Cluster) binary(i int) string {
	if other := c.Binaries[i]; other != "" {
		return other
	}
	return Binary(c.t)
}

// Kill ends node i with SIGKILL.
func (c *Cluster) Kill(i int) { c.processes[i].Kill() }

// AddFollower sets up one more node, without starting it, and returns its number.
func (c *Cluster) AddFollower() int {
	c.t.Helper()
	i := c.Size()
	c.processes = append(c.processes, nil)
	c.Must(i, "init", fmt.Sprint("node", i), "--genesis", c.Home(0).GenesisFile())
	return i
}

// Must runs a dittod command on node i's home, and returns its output if it succeeds.
func (c *Cluster) Must(i int, args ...string) string {
	c.t.Helper()
	p := SpawnProgram(c.t, c.binary(i), append(args, "--home", string(c.Home(i)))...)
	if p.ExitCode(c.t) != 0 {
		c.t.Fatalf("dittod %v: %s", args, p.Output())
	}
	return p.Output()
}
