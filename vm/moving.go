package vm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/all"
	"github.com/dittochain/ditto/vm/internal/moving"
	"github.com/dittochain/ditto/vm/internal/state"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Origin is what an export says of its chain: its ChainIDs, Time, InitialHeight, Prefix and Denom.
type Origin = moving.Origin

// Export is a file that `wasmd export` or `dittod export` wrote.
type Export struct {
	Origin
	file *moving.File
}

// OpenExport reads an export, which may be gzipped, into an empty temporary file. Once ctx ends, so does all work on it.
func OpenExport(ctx context.Context, input io.Reader, temporary jsonfile.Disk) (*Export, error) {
	file, err := moving.Open(ctx, input, temporary)
	if err != nil {
		return nil, err
	}
	return &Export{file.Origin, file}, nil
}

// Conversion says how an export becomes a state file.
type Conversion struct {
	Genesis                 Genesis  // for its prefix, denom and rules
	Heir                    string   // gets the coins and the contracts that would have no owner; may be empty
	OpenUploads, AdminOfAll bool     // lift the limits on uploads; make the heir every contract's admin
	LeftCodes               []uint64 // get a code that does nothing in their place
	Scratch                 *pebble.DB
	Progress                func(stage string, done, total int64) // is called often
}

// Convert writes the state file that Imported names, and returns a report for people. An error names the place
// in the export, if it has one.
func (e *Export) Convert(c Conversion, stateFile io.Writer) (report []string, err error) {
	g := &c.Genesis
	terms, err := schema.TermsOf(g.Epoch, g.Prefix)
	if err := cmp.Or(err, terms.Rules.Check(), tx.CheckDenom(g.Denom)); err != nil {
		return nil, err
	} else if !terms.Rules.Has(rules.ImportedState) {
		return nil, errors.New("an import needs a newer version of the rules")
	}
	engine, err := wasm.NewEngine(wasm.Config{})
	if err != nil {
		return nil, err
	}
	defer engine.Close()
	funds := func(b Balance) bool {
		coins, _ := tx.ParseCoins(b.Coins)
		return slices.ContainsFunc(coins, func(coin tx.Coin) bool { return coin.Denom == g.Denom })
	}
	runtime := &module.Runtime{Chain: schema.Chain{Prefix: g.Prefix, Denom: g.Denom}, Table: all.Table, Engine: engine}
	return e.file.Import(runtime, c.Scratch, moving.Options{
		Terms: terms, Heir: c.Heir, OpenUploads: c.OpenUploads, AdminOfAll: c.AdminOfAll, LeftCodes: c.LeftCodes,
		Funded: slices.ContainsFunc(g.Balances, funds), Progress: c.Progress,
	}, stateFile)
}

// Imported names the state that a chain has taken over from another.
type Imported struct {
	Height uint64     // the one before the first block
	Hash   chain.Hash // of the state file
	// Open gives that file. It is called only if the database is empty.
	Open func() (io.ReadCloser, error)
}

// startImported builds the first state from its file and the rest of the genesis. After a crash it starts again.
func (v *VM) startImported(db *pebble.DB, genesis *Genesis) error {
	imported := genesis.Imported
	terms, err := v.termsOf(genesis.Epoch)
	if err != nil {
		return err
	}
	file, err := imported.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	draft, err := state.NewDraft(db, imported.Height)
	if err != nil {
		return err
	}
	head := moving.StateHead{Rules: terms.Rules, Prefix: genesis.Prefix, Denom: genesis.Denom, Height: imported.Height}
	if err := moving.ReadState(file, imported.Hash, head, draft); err != nil {
		return fmt.Errorf("genesis.state: %w", err)
	}
	view := draft.View()
	var layer kv.Layer
	layer.Reset(view)
	err = v.fill(&layer, genesis)
	if view.Close(); err != nil {
		return fmt.Errorf("genesis: %w", err)
	}
	if err := draft.Write(layer.Changes()); err != nil {
		return err
	} else if err := draft.Seal(); err != nil {
		return err
	}
	sealed, err := state.Open(db)
	if err == nil {
		v.store.Close()
		v.store = sealed
	}
	return err
}

// Export writes the state at a retained height as `wasmd export` does. Of the origin it takes the chain ids, which
// are at least one, and the time unless that is zero.
func (v *VM) Export(ctx context.Context, height uint64, origin Origin, out io.Writer) error {
	view, err := v.store.BulkView(height)
	if err != nil {
		return err
	}
	defer view.Close()
	return moving.Export(ctx, v.runtime, view, origin, out)
}
