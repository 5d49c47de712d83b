package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/scaffold"
	"github.com/dittochain/ditto/internal/gobuild"
)

func contractCommand() *cobra.Command {
	command := &cobra.Command{Use: "contract", Short: "Write, build and check contracts in Go"}
	command.AddCommand(contractNewCommand(), contractBuildCommand())
	return command
}

func contractNewCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "new NAME",
		Short:   "Write a project with a counter contract, its tests and the SDK",
		Example: "  dittod contract new counter",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := scaffold.Write(args[0]); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. In that directory, run:\n  go test ./...\n  dittod contract build\n", args[0])
			return nil
		},
	}
}

func contractBuildCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "build [DIR]",
		Short: "Compile the contract in DIR, or here, to NAME.wasm",
		Long: "Compile the contract in DIR, or in this directory, to NAME.wasm beside its source. NAME is the end of\n" +
			"its import path. One version of Go makes the same bytes of the same source in any directory.",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := append(args, ".")[0]
			project, err := gobuild.Open(cmd.Context(), dir)
			if err != nil {
				return err
			}
			code, err := project.Build(cmd.Context())
			if err != nil {
				return err
			}
			file := filepath.Join(dir, project.Name+".wasm")
			if err := os.WriteFile(file, code, 0o666); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s: %d bytes, checksum %x\n", file, len(code), sha256.Sum256(code))
			return nil
		},
	}
}
