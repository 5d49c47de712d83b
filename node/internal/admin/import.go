package admin

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/disk"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/vm"
)

// workPattern names the folder of an import's temporary files.
const workPattern = ".importing-*"

// Export is node.Export.
type Export struct {
	Name       string
	Input      io.Reader
	Size       int64
	Heir       string
	AdminOfAll bool
	LeftCodes  []uint64
	Progress   func(stage string, done, total int64)
	Report     func(lines []string)
}

// A founding makes a genesis and the homes that go with it, from an export or from nothing.
type founding struct {
	dir   string     // that holds the homes, and the temporary files meanwhile
	homes []home.Dir // which get the state file
	// describe returns the genesis. If it names no imported state yet, the export becomes that. If it does, the
	// export must give the same.
	describe func(vm.Origin) (*home.Genesis, error)
	write    func(*home.Genesis) error
}

// run leaves nothing behind if it fails before write. from may be nil.
func (f founding) run(ctx context.Context, from *Export) (err error) {
	if from == nil {
		g, err := f.describe(vm.Origin{Prefix: devnet.Prefix, Denom: devnet.Denom})
		if err != nil {
			return err
		}
		return f.write(g)
	}
	var made litter
	defer func() {
		if err != nil {
			made.remove()
		}
	}()
	work, err := made.workIn(f.dir)
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	g, report, err := from.convert(ctx, work, f.describe)
	if ctx.Err() != nil {
		return errors.New("the import was interrupted, and nothing of it is kept")
	} else if err != nil {
		return fmt.Errorf("cannot import %s: %w", from.Name, err)
	}
	for _, dir := range f.homes {
		if err := made.place(home.Dir(work).StateFile(), dir.StateFile()); err != nil {
			return err
		}
	}
	if err = f.write(g); err == nil && from.Report != nil {
		from.Report(report)
	}
	return err
}

// convert writes the state file in work, and returns the genesis that names it.
func (e *Export) convert(ctx context.Context, work string, describe func(vm.Origin) (*home.Genesis, error)) (*home.Genesis, []string, error) {
	temporary, err := os.Create(filepath.Join(work, "export.json"))
	if err != nil {
		return nil, nil, err
	}
	defer temporary.Close()
	input := e.interruptible(ctx)
	defer input.Close()
	export, err := vm.OpenExport(ctx, input, temporary)
	if err != nil {
		return nil, nil, err
	}
	g, err := describe(export.Origin)
	if err != nil {
		return nil, nil, err
	}
	repeats := g.Imported != nil
	if !repeats {
		g.Imported = &home.Imported{
			ChainIDs: export.ChainIDs, Time: export.Time, InitialHeight: export.InitialHeight, SHA256: chain.Hash{}.String(),
			Heir: schema.LowerAddress(cmp.Or(strings.TrimSpace(e.Heir), g.Authority)), LeftCodes: e.LeftCodes,
		}
		if g.Time.Before(export.Time) {
			g.Time = export.Time
		}
	}
	if g.Denom == "" {
		return nil, nil, errors.New("it does not say in which denom fees are paid: add --denom")
	} else if err := g.CheckTerms(); err != nil {
		return nil, nil, err
	} else if export.InitialHeight != g.Imported.InitialHeight {
		return nil, nil, fmt.Errorf("its initial_height is %d, but the chain begins at %d", export.InitialHeight, g.Imported.InitialHeight)
	}
	hash, report, err := e.writeState(export, g, work)
	if err != nil {
		return nil, nil, err
	} else if !repeats {
		g.Imported.SHA256 = hex.EncodeToString(hash[:])
	} else if hash != g.Imported.Hash() {
		return nil, nil, fmt.Errorf("it gives the state %x, but the chain begins with %s: use the founders' export and their release of dittod, or copy their genesis.state",
			hash[:], g.Imported.SHA256)
	}
	return g, report, nil
}

func (e *Export) writeState(export *vm.Export, g *home.Genesis, work string) (hash chain.Hash, report []string, err error) {
	// Pebble cannot go on after a failed write. The next import in this directory clears up.
	abort := func(err error) {
		fmt.Fprintln(os.Stderr, "Error:", err)
		os.RemoveAll(work)
		os.Exit(1)
	}
	scratch, err := disk.Open(disk.Config{
		FS: vfs.Default, Dir: filepath.Join(work, "scratch"), MemTableBytes: 32 << 20, CacheBytes: 128 << 20, SeparateValues: true,
		Log: slog.New(slog.DiscardHandler), Fail: abort, Abort: abort,
	})
	if err != nil {
		return hash, nil, err
	}
	defer scratch.Close()
	file, err := os.Create(home.Dir(work).StateFile())
	if err != nil {
		return hash, nil, err
	}
	defer file.Close()
	sum := sha256.New()
	report, err = export.Convert(vm.Conversion{
		Genesis: stores.VMGenesis(g), Heir: g.Imported.Heir, OpenUploads: g.ChainID == devnet.ChainID, AdminOfAll: e.AdminOfAll,
		LeftCodes: g.Imported.LeftCodes, Scratch: scratch, Progress: e.progress,
	}, io.MultiWriter(file, sum))
	return chain.Hash(sum.Sum(nil)), report, cmp.Or(err, file.Sync())
}

func (e *Export) progress(stage string, done, total int64) {
	if e.Progress != nil {
		e.Progress(stage, done, total)
	}
}

// interruptible returns the input, such that even a read of a silent pipe ends with ctx.
func (e *Export) interruptible(ctx context.Context) io.ReadCloser {
	out, in := io.Pipe()
	stop := context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := bufio.NewReaderSize(struct{ io.Reader }{e.Input}, 256<<10).WriteTo(in)
		in.CloseWithError(err)
	}()
	return &countingReader{ReadCloser: out, export: e}
}

type countingReader struct {
	io.ReadCloser
	export *Export
	done   int64
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	r.done += int64(n)
	r.export.progress("reading", r.done, r.export.Size)
	return n, err
}

// litter lists the files and directories that have been made, the outer ones first.
type litter []string

func (l *litter) makeDir(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	} else if err := l.makeDir(filepath.Dir(filepath.Clean(dir))); err != nil {
		return err
	}
	*l = append(*l, dir)
	return os.MkdirAll(dir, 0o700)
}

// workIn makes a folder for temporary files, and removes any that a killed import has left.
func (l *litter) workIn(dir string) (string, error) {
	if err := l.makeDir(dir); err != nil {
		return "", err
	}
	stale, _ := fs.Glob(os.DirFS(dir), workPattern)
	for _, name := range stale {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			return "", err
		}
	}
	return os.MkdirTemp(dir, workPattern)
}

// place gives a file that never changes a second name, or else a copy.
func (l *litter) place(source, target string) error {
	source, err := filepath.EvalSymlinks(source) // a second name for a relative link would point nowhere
	if err := cmp.Or(err, l.makeDir(filepath.Dir(target))); err != nil {
		return err
	}
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer from.Close()
	if old, err := os.Stat(target); err == nil {
		if same, err := from.Stat(); err != nil || os.SameFile(old, same) {
			return err
		} else if err := os.Remove(target); err != nil {
			return err
		}
	}
	if *l = append(*l, target); os.Link(source, target) == nil {
		return disk.SyncDir(vfs.Default, filepath.Dir(target))
	}
	return home.WriteStream(target, 0o644, func(to io.Writer) error {
		_, err := io.Copy(to, from)
		return err
	})
}

// remove leaves a directory in which something else has been put.
func (l litter) remove() {
	for i := len(l) - 1; i >= 0; i-- {
		os.Remove(l[i])
	}
}
