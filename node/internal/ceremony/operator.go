package ceremony

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
)

// Options say how one operator takes part.
type Options struct {
	Home    home.Dir
	Listen  string        // where to listen for the other members, if not where config.toml implies
	Timeout time.Duration // for the others to answer in each round
	Log     *slog.Logger
}

// An operator is the member that runs this process.
type operator struct {
	Options
	config   home.Config
	identity ed25519.PrivateKey
}

func newOperator(options Options) (*operator, error) {
	if options.Timeout <= 0 {
		return nil, errors.New("the timeout must be above zero")
	}
	config, identity, err := options.Home.ReadMember()
	return &operator{options, config, identity}, err
}

// hold runs a ceremony at some distance from the members' peer ports.
func (o *operator) hold(ctx context.Context, portOffset int, cfg config) ([]threshold.Signature, error) {
	cfg.Identity, cfg.Timeout, cfg.Log, cfg.Members = o.identity, o.Timeout, o.Log, slices.Clone(cfg.Members)
	for i, member := range cfg.Members {
		cfg.Members[i].Address = movePort(o.config.AddressOf(member.Name, member.Address), portOffset)
	}
	var err error
	if cfg.Listener, err = net.Listen("tcp", cmp.Or(o.Listen, movePort(o.config.PeerListen, portOffset))); err != nil {
		return nil, fmt.Errorf("%w: stop whatever listens there, or choose another address with --listen", err)
	}
	return run(ctx, cfg, func(m *meeting) rounds { return m })
}

// movePort takes an address that has been checked.
func movePort(address string, offset int) string {
	host, port, _ := net.SplitHostPort(address)
	number, _ := strconv.Atoi(port)
	return net.JoinHostPort(host, strconv.Itoa(number+offset))
}

func setShareKeys(validators []chain.Validator, group *threshold.Group) {
	for i := range validators {
		validators[i].ShareKey = group.ShareKey(i).Bytes()
	}
}
