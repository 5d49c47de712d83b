package main

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/progress"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/node"
)

// importFlags are those of a command that can start from an export.
type importFlags struct {
	file      string
	export    node.Export
	leftCodes []uint
}

func addImportFlag(cmd *cobra.Command, usage string) *importFlags {
	f := new(importFlags)
	cmd.Flags().StringVar(&f.file, "from-export", "", usage+"; it may be gzipped, and - reads standard input")
	return f
}

func addNewChainImportFlags(cmd *cobra.Command) *importFlags {
	f := addImportFlag(cmd, "begin with the state in this `FILE` from 'wasmd export' or 'dittod export'")
	cmd.Flags().UintSliceVar(&f.leftCodes, "leave-code", nil, "put a code that does nothing in the place of the one with this `ID`; its contracts keep their state and can be migrated")
	return f
}

// addFoundingImportFlags is for a command that describes a new chain.
func addFoundingImportFlags(cmd *cobra.Command) *importFlags {
	f := addNewChainImportFlags(cmd)
	cmd.Flags().StringVar(&f.export.Heir, "heir", "", "the address that gets the community pool and all else that belonged to modules (default: the authority)")
	return f
}

// addDevImportFlags is for a command that writes the development chain.
func addDevImportFlags(cmd *cobra.Command, denom *string) *importFlags {
	f := addNewChainImportFlags(cmd)
	cmd.Flags().BoolVar(&f.export.AdminOfAll, "admin-of-all", false, "make dev0 the admin of every imported contract")
	cmd.Flags().StringVar(denom, "denom", "", "the fee denom of the imported chain (default: the export's)")
	return f
}

// with runs do on the export, which is nil if there is none. These flags need one.
func (f *importFlags) with(cmd *cobra.Command, do func(*node.Export) error, dependent ...string) error {
	if !cmd.Flags().Changed("from-export") {
		for _, name := range append(dependent, "leave-code") {
			if cmd.Flags().Changed(name) {
				return fmt.Errorf("--%s is about an import: add --from-export FILE", name)
			}
		}
		return do(nil)
	}
	e := &f.export
	for _, id := range f.leftCodes {
		e.LeftCodes = append(e.LeftCodes, uint64(id))
	}
	if e.Name, e.Input = "standard input", cmd.InOrStdin(); f.file != "-" {
		file, err := os.Open(f.file)
		if err != nil {
			return fmt.Errorf("--from-export: %w", err)
		}
		defer file.Close()
		e.Name, e.Input = textfile.Printable(f.file), file
	}
	if file, is := e.Input.(*os.File); is {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			e.Size = info.Size()
		}
	}
	bar := progress.On(cmd.ErrOrStderr())
	defer bar.Clear()
	e.Progress, e.Report = bar.Show, func(lines []string) {
		bar.Clear()
		fmt.Fprintf(cmd.OutOrStdout(), "Imported %s\n  %s\n\n", e.Name, strings.Join(lines, "\n  "))
	}
	return textfile.PrintableError(do(e))
}

func exportCommand() *cobra.Command {
	var options node.Options
	cmd := leaf("export", "Write the state of a stopped node as 'wasmd export' does")
	addHomeFlag(cmd, &options.Home)
	height := cmd.Flags().Int64("height", -1, "a height that the node has kept, or -1 for its latest")
	file := cmd.Flags().String("output-document", "", "write to this new `FILE`, gzipped if it ends in .gz (default: standard output)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if *height < -1 || *height == 0 {
			return errors.New("--height must be at least 1, or -1 for the latest")
		}
		var written uint64
		bar := progress.On(cmd.ErrOrStderr())
		defer bar.Clear()
		write := func(w io.Writer) (err error) {
			written, err = node.WriteExport(cmd.Context(), options, uint64(max(*height, 0)), w)
			return err
		}
		if *file == "" {
			return write(cmd.OutOrStdout())
		} else if err := home.RefuseToOverwrite(*file, "choose another name"); err != nil {
			return err
		}
		err = home.WriteStream(*file, 0o644, func(w io.Writer) error {
			if w = bar.Counting("writing", w); !strings.HasSuffix(*file, ".gz") {
				return write(w)
			}
			packed := gzip.NewWriter(w)
			return errors.Join(write(packed), packed.Close())
		})
		if bar.Clear(); err == nil {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote the state of height %d to %s\n", written, *file)
		}
		return err
	}
	return cmd
}
