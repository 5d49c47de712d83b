package node

import (
	"context"
	"io"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/admin"
)

// Export is what `wasmd export` or WriteExport wrote, on its way into a chain. An import that fails or is
// interrupted leaves nothing behind.
type Export struct {
	Name  string    // for errors
	Input io.Reader // which may be gzipped
	Size  int64     // of Input, for Progress; 0 if it is not known

	// Heir gets the coins and the contracts that belonged to modules. The default is the authority.
	Heir string
	// AdminOfAll makes the heir the admin of every contract, which suits only development.
	AdminOfAll bool
	// LeftCodes are the ids of codes to replace with one that does nothing. Their contracts can still be migrated.
	LeftCodes []uint64

	// Progress is told often how many bytes a stage has got through, and Report at the end what was moved and
	// what was not. Either may be nil.
	Progress func(stage string, done, total int64)
	Report   func(lines []string)
}

// InitFrom is Init for a chain that begins with an export's state, if from is not nil. An empty Prefix or Denom is
// then the export's. With a GenesisFile, the export must give the state that it names.
func InitFrom(ctx context.Context, options InitOptions, from *Export) error {
	return admin.Init(ctx, admin.InitOptions(options), (*admin.Export)(from))
}

// TestnetOptions describe the development chain for separate processes.
type TestnetOptions struct {
	Out                  string
	Validators, BasePort int
	Denom                string   // of fees, if not the export's
	Capabilities         []string // that a code may require, beyond the built-in ones
}

// TestnetFrom is Testnet for a chain that begins with an export's state, if from is not nil. It then has the
// export's prefix, and the funded accounts are added.
func TestnetFrom(ctx context.Context, options TestnetOptions, from *Export) error {
	return admin.Testnet(ctx, admin.TestnetOptions(options), (*admin.Export)(from))
}

// Plan writes g, without keys, to a file on which the members of a ceremony agree. With an export, an empty
// prefix or denom is that of the export.
func Plan(ctx context.Context, file string, g *home.Genesis, membersFile string, payouts map[string]string, from *Export) error {
	return admin.Plan(ctx, file, g, membersFile, payouts, (*admin.Export)(from))
}

// PrepareFounding gives a member's home the state that a plan names, if it names one. from is nil if the home has it already.
func PrepareFounding(ctx context.Context, homeDir, planFile string, from *Export) error {
	return admin.PrepareFounding(ctx, home.Dir(homeDir), planFile, (*admin.Export)(from))
}

// WriteExport writes the state of a node that is not running as `wasmd export` does: at a height that it has
// kept, or at its latest for 0. It returns that height.
func WriteExport(ctx context.Context, options Options, height uint64, w io.Writer) (uint64, error) {
	node, err := options.load()
	if err != nil {
		return 0, err
	}
	return admin.WriteExport(ctx, node, height, w)
}
