package admin

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/vm"
)

// InitOptions are node.InitOptions.
type InitOptions struct {
	Home, Name, GenesisFile string
	ChainID, Prefix, Denom  string
	Address                 string
	Balances                map[string]string
	Authority, Payout       string
	Capabilities            []string
}

// Init writes a home with a new identity and an empty record of what it has signed. from may be nil.
func Init(ctx context.Context, options InitOptions, from *Export) error {
	dir, config := home.Dir(options.Home), home.DefaultConfig()
	config.Name = options.Name
	err := cmp.Or(dir.RequireNew(), config.Check())
	switch {
	case err != nil:
	case options.ChainID != "":
		err = foundAlone(ctx, dir, config, options, from)
	case options.GenesisFile != "":
		err = follow(ctx, dir, config, options.GenesisFile, from)
	case from != nil:
		err = errors.New("an import needs the new chain's id: add --chain-id, or --genesis to join a network")
	default:
		err = createHome(dir, config)
	}
	if err != nil {
		return err
	}
	return StartSigningRecord(dir, vfs.Default)
}

func foundAlone(ctx context.Context, dir home.Dir, config home.Config, options InitOptions, from *Export) error {
	if err := home.CheckAddress(options.Address); err != nil {
		return err
	}
	return founding{
		dir: options.Home, homes: []home.Dir{dir},
		describe: func(origin vm.Origin) (*home.Genesis, error) {
			g := home.NewGenesis(options.ChainID, cmp.Or(options.Prefix, origin.Prefix), cmp.Or(options.Denom, origin.Denom))
			g.Authority, g.Capabilities = strings.TrimSpace(options.Authority), options.Capabilities
			g.Validators = []chain.Validator{{Name: config.Name, Payout: strings.TrimSpace(options.Payout)}} // to be checked before a long import
			for _, address := range slices.Sorted(maps.Keys(options.Balances)) {
				g.Balances = append(g.Balances, home.Balance{Address: address, Coins: options.Balances[address]})
			}
			return g, nil
		},
		write: func(g *home.Genesis) error {
			return home.Deal(g, []home.Plan{{Dir: dir, Config: config, Address: options.Address, Payout: g.Validators[0].Payout}})
		},
	}.run(ctx, from)
}

// follow takes an imported state from the export, or else from beside the genesis. With neither, the node will
// begin at a snapshot.
func follow(ctx context.Context, dir home.Dir, config home.Config, genesisFile string, from *Export) error {
	g, err := home.ReadGenesis(genesisFile)
	if err != nil {
		return err
	}
	write := func(g *home.Genesis) error {
		if err := createHome(dir, config); err != nil {
			return err
		}
		return g.Write(dir.GenesisFile())
	}
	if from != nil {
		return repeatImport(ctx, dir, g, genesisFile, from, write)
	} else if g.Imported == nil {
		return write(g)
	}
	beside := home.Dir(filepath.Dir(genesisFile)).StateFile()
	if err = checkStateFile(beside, g); err == nil {
		err = new(litter).place(beside, dir.StateFile())
	} else if errors.Is(err, os.ErrNotExist) {
		err = nil
	}
	if err != nil {
		return err
	}
	return write(g)
}

func createHome(dir home.Dir, config home.Config) error {
	_, identity, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	return dir.Create(config, identity)
}

// StartSigningRecord must follow only the making of a new identity, which has signed nothing.
func StartSigningRecord(dir home.Dir, fs vfs.FS) error {
	identity, err := dir.Identity()
	if err != nil {
		return err
	}
	disk := stores.Disk{FS: fs, Log: slog.New(slog.DiscardHandler), Fail: func(error) {}, Abort: func(error) { os.Exit(1) }}
	db, err := disk.OpenLedgerDB(dir)
	if err != nil {
		return err
	}
	return errors.Join(ledger.New(db).PutSigning(ledger.Signing{Identity: identity.Public().(ed25519.PublicKey)}), db.Close())
}

// TestnetOptions are node.TestnetOptions.
type TestnetOptions struct {
	Out                  string
	Validators, BasePort int
	Denom                string
	Capabilities         []string
}

// Testnet writes the development chain for validators on this machine, in out/node0, out/node1 and
// so on. Node i listens for peers at basePort+10i, and for clients at the port after that. from may be nil.
func Testnet(ctx context.Context, options TestnetOptions, from *Export) error {
	out, validators, basePort := options.Out, options.Validators, options.BasePort
	if validators < 1 || validators > home.MaxValidators {
		return fmt.Errorf("the number of validators must be from 1 to %d", home.MaxValidators)
	}
	if last := 65534 - 10*(validators-1); basePort < 1 || basePort > last {
		return fmt.Errorf("the base port must be from 1 to %d", last)
	}
	plans, homes := make([]home.Plan, validators), make([]home.Dir, validators)
	for i := range plans {
		config := home.DefaultConfig()
		config.Name, config.CORSOrigins = TestnetName(i), []string{"*"}
		config.PeerListen, config.RPCListen = Loopback(basePort+10*i), Loopback(basePort+10*i+1)
		homes[i] = TestnetHome(out, i)
		plans[i] = home.Plan{Dir: homes[i], Config: config, Address: config.PeerListen}
		if err := homes[i].RequireNew(); err != nil {
			return err
		}
	}
	err := founding{
		dir: out, homes: homes,
		describe: func(origin vm.Origin) (*home.Genesis, error) {
			g := home.NewGenesis(devnet.ChainID, cmp.Or(origin.Prefix, devnet.Prefix), cmp.Or(options.Denom, origin.Denom))
			g.Authority, g.Capabilities = devnet.Key(0).Address(g.Prefix), options.Capabilities
			for i := range devnet.Accounts {
				g.Balances = append(g.Balances, home.Balance{Address: devnet.Key(i).Address(g.Prefix), Coins: devnet.Amount + g.Denom})
			}
			return g, nil
		},
		write: func(g *home.Genesis) error {
			for i := range plans {
				plans[i].Payout = devnet.PayoutKey(i).Address(g.Prefix)
			}
			return home.Deal(g, plans)
		},
	}.run(ctx, from)
	for i := 0; err == nil && i < validators; i++ {
		err = StartSigningRecord(homes[i], vfs.Default)
	}
	return err
}

// TestnetName names node i.
func TestnetName(i int) string { return fmt.Sprint("node", i) }

// TestnetHome returns the home of node i.
func TestnetHome(out string, i int) home.Dir { return home.Dir(filepath.Join(out, TestnetName(i))) }

// Loopback returns the address of a port on this machine.
func Loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }
