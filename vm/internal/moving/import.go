package moving

import (
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/auth"
	"github.com/dittochain/ditto/vm/internal/state"
)

// Changes go to disk once they weigh flushBytes. A step weighs stepBytes beside what it says that it wrote.
const flushBytes, stepBytes = 16 << 20, 1 << 10

const maxSections = 1000

// Options say how to import. With the file, they and the runtime's prefix and denom decide the state.
type Options struct {
	Terms                   schema.Terms // only the rules count, and what they let a chain allow
	Heir                    string
	OpenUploads, AdminOfAll bool
	LeftCodes               []uint64
	Funded                  bool // the genesis will add coins of the fee denom
	// Progress is told, often, how far a stage has come.
	Progress func(stage string, done, total int64)
}

type importer struct {
	*module.Import
	keepers *exec.Runner
	file    *jsonfile.File

	draft   *state.Draft
	view    *state.View
	layer   kv.Layer
	weight  int
	written int64
}

// Import builds the state in an empty scratch database, writes it to out as a state file, and returns its report.
func (f *File) Import(runtime *module.Runtime, scratch *pebble.DB, options Options, out io.Writer) (report []string, err error) {
	im := &importer{keepers: exec.NewRunner(runtime), file: f.json}
	if im.draft, err = state.NewDraft(scratch, 0); err != nil {
		return nil, err
	}
	im.view = im.draft.View()
	defer func() { im.view.Close() }()
	im.layer.Reset(im.view)
	im.keepers.Begin(&im.layer, module.Header{Terms: options.Terms})
	im.keepers.SetGas(math.MaxUint64)
	im.Import = &module.Import{
		Context: im.keepers.Context, InitialHeight: f.InitialHeight, OpenUploads: options.OpenUploads, AdminOfAll: options.AdminOfAll,
		LeftCodes: options.LeftCodes, Step: im.step, Under: im.under,
	}
	if options.Heir != "" {
		if im.Heir, err = im.ParseAddress(options.Heir); err != nil {
			return nil, fmt.Errorf("the heir: %w", err)
		}
	}
	done := int64(0)
	f.json.Advanced = func(bytes int64) {
		done += bytes
		options.Progress("importing", done, f.json.Size())
	}
	im.importSections(f.json.Root().Get("app_state"))
	if supply := im.keepers.Bank.Supply(im.Denom); supply.Amount.IsZero() && !options.Funded {
		im.file.Fail(fmt.Errorf("nobody holds %s, so nobody could pay a fee: choose another with --denom, or add a --balance", im.Denom))
	}
	if im.flush(); f.json.Err() != nil {
		return nil, f.json.Err()
	}
	head := StateHead{Rules: options.Terms.Rules, Prefix: runtime.Prefix, Denom: runtime.Denom, Height: f.InitialHeight - 1}
	return im.Lines(), writeState(out, head, im.view, func(bytes int64) error {
		options.Progress("writing", bytes, im.written)
		return f.json.Err()
	})
}

func (im *importer) importSections(sections *jsonfile.Value) {
	sections.Need("bank")
	sections.Need("wasm") // without its counters, new contracts would get the addresses and the coins of old ones
	known := []string{"staking", "distribution", "gov", "ibc"}
	for _, m := range im.Table.Modules {
		if m.Import != nil {
			m.Import(im.Import, sections.Get(m.Name))
			known = append(known, m.Name)
		}
	}
	im.requireClaims(sections)
	stake := im.returnStake(sections.Get("staking"))
	im.payRewards(sections.Get("distribution"), stake)
	im.returnDeposits(sections.Get("gov"))
	im.markEscrows(sections.Get("ibc"))
	im.settleOwnerless()
	var others []string
	for section := range sections.Members() {
		if len(others) == maxSections {
			sections.Fail("it has more than %d modules", maxSections)
		} else if !slices.Contains(known, section.Name()) {
			others = append(others, section.Name())
		}
	}
	slices.Sort(others)
	for _, name := range others {
		im.Note("other modules", "left behind").Name(name)
	}
}

func (im *importer) step(bytes int) {
	if im.weight += stepBytes + bytes; im.weight >= flushBytes {
		im.flush()
	}
}

func (im *importer) flush() {
	changes := im.layer.Changes()
	for _, c := range changes {
		im.written += int64(len(c.Key) + len(c.Value))
	}
	// A fault of the disk makes keys look absent, so it comes before any that the file seems to have.
	if err := im.Err(); err != nil {
		im.file.Overrule(err)
	} else if im.file.Err() == nil {
		im.file.Fail(im.draft.Write(changes))
	}
	im.view.Close()
	im.view, im.weight, im.Events = im.draft.View(), 0, nil
	im.layer.Reset(im.view)
	im.SetGas(math.MaxUint64)
}

func (im *importer) under(prefix []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		im.flush()
		view := im.draft.View()
		defer view.Close()
		it := view.Iterate(prefix, kv.PrefixEnd(prefix), false)
		for im.file.Err() == nil && it.Next() && yield(it.Key()[len(prefix):], it.Value()) {
			im.step(0)
		}
		it.Close()
		im.file.Fail(view.Err())
	}
}

func (im *importer) checkHeir() {
	_, ownerless := im.Store.Get(module.ScratchKey(module.Ownerless, im.Heir.Raw))
	_, lockedOut := im.Store.Get(module.ScratchKey(module.LockedOut, im.Heir.Raw))
	if ownerless || lockedOut || auth.OwnModule(im.Heir.Raw) != "" {
		im.file.Fail(fmt.Errorf("nobody could sign for %s: choose another heir", im.Heir.Text))
	}
}
