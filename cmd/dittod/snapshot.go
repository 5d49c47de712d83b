package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/node"
)

func snapshotCommand() *cobra.Command {
	cmd := branch("snapshot", "Back up or restore the state of a stopped node")
	cmd.AddCommand(snapshotExportCommand(), snapshotImportCommand())
	return cmd
}

func snapshotExportCommand() *cobra.Command {
	var options node.Options
	cmd := &cobra.Command{
		Use:   "export FILE",
		Short: "Write the last certified state to a new file",
		Args:  usageArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			file, err := os.OpenFile(args[0], os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
			if errors.Is(err, fs.ErrExist) {
				return fmt.Errorf("%s exists, and a backup is never overwritten: choose another name", args[0])
			} else if err != nil {
				return err
			}
			height, err := node.ExportSnapshot(cmd.Context(), options, file)
			if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
				return errors.Join(err, os.Remove(args[0]))
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote the state of height %d to %s\n", height, args[0])
			return nil
		},
	}
	addHomeFlag(cmd, &options.Home)
	return cmd
}

func snapshotImportCommand() *cobra.Command {
	var options node.Options
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Verify a snapshot and go on from it",
		Args:  usageArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			height, err := node.ImportSnapshot(cmd.Context(), options, file)
			if err != nil {
				return fmt.Errorf("cannot import %s: %w", args[0], err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Imported the state of height %d\n", height)
			return nil
		},
	}
	addHomeFlag(cmd, &options.Home)
	return cmd
}
