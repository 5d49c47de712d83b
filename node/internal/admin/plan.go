package admin

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/vm"
)

// Plan is node.Plan.
func Plan(ctx context.Context, file string, g *home.Genesis, membersFile string, payouts map[string]string, from *Export) error {
	if err := cmp.Or(g.SetMembers(membersFile, payouts), home.RefuseToOverwrite(file, "remove it, or choose another file with --out")); err != nil {
		return err
	}
	return founding{
		dir: filepath.Dir(file),
		describe: func(origin vm.Origin) (*home.Genesis, error) {
			g.Prefix, g.Denom = cmp.Or(g.Prefix, origin.Prefix), cmp.Or(g.Denom, origin.Denom)
			return g, nil
		},
		write: func(g *home.Genesis) error { return g.WritePlan(file) },
	}.run(ctx, from)
}

// PrepareFounding is node.PrepareFounding.
func PrepareFounding(ctx context.Context, dir home.Dir, planFile string, from *Export) error {
	g, err := home.ReadPlan(planFile)
	if err != nil || (g.Imported == nil && from == nil) {
		return err
	} else if err := cmp.Or(dir.Require(), home.RefuseToOverwrite(dir.GenesisFile(), "this node belongs to a chain")); err != nil {
		return err
	} else if from != nil {
		return repeatImport(ctx, dir, g, planFile, from, func(*home.Genesis) error { return nil })
	}
	if err = checkStateFile(dir.StateFile(), g); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the chain of %s begins with an imported state: add --from-export FILE, or copy in another member's genesis.state", planFile)
	}
	return err
}

// repeatImport gives a home the state that a genesis from a file names.
func repeatImport(ctx context.Context, dir home.Dir, g *home.Genesis, file string, from *Export, write func(*home.Genesis) error) error {
	if g.Imported == nil {
		return fmt.Errorf("the chain of %s begins with no imported state: leave out --from-export", file)
	}
	describe := func(vm.Origin) (*home.Genesis, error) { return g, nil }
	return founding{dir: string(dir), homes: []home.Dir{dir}, describe: describe, write: write}.run(ctx, from)
}

func checkStateFile(path string, g *home.Genesis) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return err
	} else if chain.Hash(sum.Sum(nil)) != g.Imported.Hash() {
		return fmt.Errorf("%s is damaged or of another chain: its SHA-256 must be %s", path, g.Imported.SHA256)
	}
	return nil
}
