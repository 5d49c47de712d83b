package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/scaffold"
	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/vm"
)

func contractCommand() *cobra.Command {
	cmd := branch("contract", "Write and build contracts in Go, and check any contract's binary")
	cmd.AddCommand(contractNewCommand(), contractBuildCommand(), contractCheckCommand())
	return cmd
}

func contractNewCommand() *cobra.Command {
	cmd := leaf("new NAME", "Write a project with a counter contract, its tests and the SDK")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := scaffold.Write(args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. In that directory, run:\n  go test ./...\n  dittod contract build\n", args[0])
		return nil
	}
	return cmd
}

func contractBuildCommand() *cobra.Command {
	cmd := leaf("build [DIR]", "Compile the contract in DIR, or here, to NAME.wasm")
	cmd.Long = cmd.Short + " beside its source.\nNAME is the end of its import path. One version of Go makes the same bytes of the same source anywhere."
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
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
		return checkCode(file, code)
	}
	return cmd
}

func contractCheckCommand() *cobra.Command {
	cmd := leaf("check WASM_FILE", "Say whether a chain would accept a binary, and why not")
	var capabilities []string
	addCapabilityFlag(cmd, &capabilities)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		code, err := input.Wasm(args[0])
		if err != nil {
			return err
		}
		if err := checkCode(args[0], code, capabilities...); err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), args[0], "would be accepted")
		return nil
	}
	return cmd
}

func checkCode(file string, code []byte, capabilities ...string) error {
	if err := vm.CheckCode(code, capabilities...); err != nil {
		return fmt.Errorf("%s would be refused: %w", file, err)
	}
	return nil
}
