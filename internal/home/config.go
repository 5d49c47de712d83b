package home

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

// minRetainBlocks leaves a peer that restarts, and a snapshot that is being served, enough to go on with.
const minRetainBlocks = 100

// Config holds one node's settings.
type Config struct {
	Name         string
	LogLevel     string
	LogFormat    string
	RetainBlocks int
	UpgradedAt   int

	PeerListen    string
	PeerAddresses []string
	MaxFollowers  int

	RPCListen   string
	CORSOrigins []string
	Explorer    bool
	Metrics     bool
	QueryGas    int

	APIListen, GRPCListen string // may be empty

	// Each of these takes the RPC server's default if it is zero.
	MaxBodyBytes, MaxBatch, MaxConnections, MaxWebsockets, MaxSubscriptions, MaxQueries int
	QueryTimeout, StallTimeout                                                          time.Duration

	Timeout time.Duration
	Workers int
}

// DefaultConfig returns the settings of a node that has changed none.
func DefaultConfig() Config {
	return Config{
		Name: "node", LogLevel: "info", LogFormat: "text",
		PeerListen: "0.0.0.0:26656", MaxFollowers: 32,
		RPCListen: "127.0.0.1:26657", Explorer: true, Metrics: true, QueryGas: chain.DefaultQueryGas,
		Timeout: time.Second,
	}
}

// Settings lists what can be set, in the order of the file. Each one points into c.
func (c *Config) Settings() []Setting {
	return []Setting{
		{"name", "what status calls this node", &c.Name},
		{"log_level", "debug, info, warn or error", &c.LogLevel},
		{"log_format", "text or json", &c.LogFormat},
		{"retain_blocks", "how many recent heights keep their blocks, batches, state and index; 0 keeps all, as an archive", &c.RetainBlocks},
		{"upgraded_at", "the last halt height whose upgrade this dittod has; the node stops at any later one", &c.UpgradedAt},
		{"p2p.listen", "where a validator listens for peers; a follower does not listen", &c.PeerListen},
		{"p2p.addresses", `where to dial validators that have moved, such as ["alice=alice.example.com:26656"]`, &c.PeerAddresses},
		{"p2p.max_followers", "how many followers may connect", &c.MaxFollowers},
		{"rpc.listen", "where clients connect; 0.0.0.0:26657 opens it to other machines", &c.RPCListen},
		{"rpc.cors_origins", `web origins whose pages may call the RPC; ["*"] allows any`, &c.CORSOrigins},
		{"rpc.explorer", "serve the explorer at /explorer", &c.Explorer},
		{"rpc.metrics", "serve Prometheus metrics at /metrics", &c.Metrics},
		{"rpc.query_gas", "the most gas that one contract query may use", &c.QueryGas},
		{"rpc.max_body_bytes", "the size of a request; here and below, 0 means the default", &c.MaxBodyBytes},
		{"rpc.max_batch", "requests in one batch, or in flight on one websocket or HTTP/2 connection", &c.MaxBatch},
		{"rpc.max_connections", "open HTTP connections", &c.MaxConnections},
		{"rpc.max_websockets", "open websockets", &c.MaxWebsockets},
		{"rpc.max_subscriptions", "subscriptions on one websocket", &c.MaxSubscriptions},
		{"rpc.max_queries", "contract queries, simulations and searches that run at once", &c.MaxQueries},
		{"rpc.query_timeout", "how long one of those may wait for its turn, and again run", &c.QueryTimeout},
		{"rpc.stall_timeout", "how long a client may take to read, or to answer a ping", &c.StallTimeout},
		{"api.listen", "a further address for REST and gRPC alone, such as 127.0.0.1:1317; rpc.listen serves them anyway", &c.APIListen},
		{"grpc.listen", "another such address, such as 127.0.0.1:9090", &c.GRPCListen},
		{"consensus.timeout", "how long to wait for a leader before the fallback; give every validator the same", &c.Timeout},
		{"vm.workers", "how many transactions may execute at once; 0 means one for each core", &c.Workers},
	}
}

// Level returns the log level.
func (c *Config) Level() (level slog.Level, err error) {
	if level.UnmarshalText([]byte(c.LogLevel)) != nil {
		err = fmt.Errorf("log_level %q must be debug, info, warn or error", c.LogLevel)
	}
	return level, err
}

// AddressOf returns where to dial the validator with this name, whose announced address is given.
func (c *Config) AddressOf(name, announced string) string {
	for _, entry := range c.PeerAddresses {
		if who, address, _ := strings.Cut(entry, "="); strings.TrimSpace(who) == name {
			return strings.TrimSpace(address)
		}
	}
	return announced
}

// Check finds settings that cannot work. It also drops the scheme from a listen address that is
// written as CometBFT writes it.
func (c *Config) Check() error {
	if _, err := c.Level(); err != nil {
		return err
	}
	addresses := map[string]*string{"p2p.listen": &c.PeerListen, "rpc.listen": &c.RPCListen}
	for key, optional := range map[string]*string{"api.listen": &c.APIListen, "grpc.listen": &c.GRPCListen} {
		if *optional != "" {
			addresses[key] = optional
		}
	}
	for key, address := range addresses {
		*address = strings.TrimPrefix(strings.TrimPrefix(*address, "tcp://"), "http://")
		if err := CheckAddress(*address); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	for _, entry := range c.PeerAddresses {
		_, address, _ := strings.Cut(entry, "=")
		if _, _, err := net.SplitHostPort(address); err != nil {
			return fmt.Errorf("p2p.addresses: %q must be name=host:port", entry)
		}
	}
	switch {
	case c.Name == "":
		return errors.New("name must not be empty")
	case c.LogFormat != "text" && c.LogFormat != "json":
		return fmt.Errorf("log_format %q must be text or json", c.LogFormat)
	case c.RetainBlocks != 0 && c.RetainBlocks < minRetainBlocks:
		return fmt.Errorf("retain_blocks must be at least %d, or 0 to keep everything", minRetainBlocks)
	case c.MaxFollowers > 1024 || c.Workers > 1024:
		return errors.New("p2p.max_followers and vm.workers must be at most 1024")
	case c.QueryGas == 0:
		return errors.New("rpc.query_gas must be above 0")
	case c.Timeout < 10*time.Millisecond || c.Timeout > 10*time.Minute:
		return errors.New("consensus.timeout must be from 10ms to 10m")
	}
	return nil
}
