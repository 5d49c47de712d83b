package admin

import (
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
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/stores"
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

// Init writes a home with a new identity and an empty record of what it has signed.
func Init(options InitOptions) error {
	dir, config := home.Dir(options.Home), home.DefaultConfig()
	config.Name = options.Name
	var err error
	if options.ChainID != "" {
		g := home.NewGenesis(options.ChainID, options.Prefix, options.Denom)
		g.Authority, g.Capabilities = strings.TrimSpace(options.Authority), options.Capabilities
		for _, address := range slices.Sorted(maps.Keys(options.Balances)) {
			g.Balances = append(g.Balances, home.Balance{Address: address, Coins: options.Balances[address]})
		}
		err = home.Deal(g, []home.Plan{{Dir: dir, Config: config, Address: options.Address, Payout: strings.TrimSpace(options.Payout)}})
	} else {
		err = createHome(dir, config, options.GenesisFile)
	}
	if err != nil {
		return err
	}
	return StartSigningRecord(dir, vfs.Default)
}

func createHome(dir home.Dir, config home.Config, genesisFile string) (err error) {
	var g *home.Genesis
	if genesisFile != "" {
		if g, err = home.ReadGenesis(genesisFile); err != nil {
			return err
		}
	}
	_, identity, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	if err := dir.Create(config, identity); err != nil || g == nil {
		return err
	}
	return g.Write(dir.GenesisFile())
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

// Testnet writes the development chain for validators on this machine, in out/node0, out/node1 and
// so on. Node i listens for peers at basePort+10i, and for clients at the port after that.
func Testnet(out string, validators, basePort int, capabilities ...string) error {
	if validators < 1 || validators > home.MaxValidators {
		return fmt.Errorf("the number of validators must be from 1 to %d", home.MaxValidators)
	}
	if last := 65534 - 10*(validators-1); basePort < 1 || basePort > last {
		return fmt.Errorf("the base port must be from 1 to %d", last)
	}
	g := home.NewGenesis(devnet.ChainID, devnet.Prefix, devnet.Denom)
	g.Authority, g.Capabilities = devnet.Address(0), capabilities
	for i := range devnet.Accounts {
		g.Balances = append(g.Balances, home.Balance{Address: devnet.Address(i), Coins: devnet.Funds})
	}
	plans := make([]home.Plan, validators)
	for i := range plans {
		config := home.DefaultConfig()
		config.Name, config.CORSOrigins = TestnetName(i), []string{"*"}
		config.PeerListen, config.RPCListen = Loopback(basePort+10*i), Loopback(basePort+10*i+1)
		plans[i] = home.Plan{Dir: TestnetHome(out, i), Config: config, Address: config.PeerListen, Payout: devnet.Payout(i)}
	}
	err := home.Deal(g, plans)
	for i := 0; err == nil && i < validators; i++ {
		err = StartSigningRecord(plans[i].Dir, vfs.Default)
	}
	return err
}

// TestnetName names node i.
func TestnetName(i int) string { return fmt.Sprint("node", i) }

// TestnetHome returns the home of node i.
func TestnetHome(out string, i int) home.Dir { return home.Dir(filepath.Join(out, TestnetName(i))) }

// Loopback returns the address of a port on this machine.
func Loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }
