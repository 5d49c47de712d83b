package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittolab/internal/jobs"
	"github.com/dittochain/ditto/cmd/dittolab/internal/paper"
)

func paperCommand() *cobra.Command {
	var runner jobs.Runner
	var folder string
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "paper",
		Short: "Simulate the paper's experiments and draw its five figures",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// Find out now, not after minutes of work, if the figures have nowhere to go.
			if err := os.MkdirAll(folder, 0o755); err != nil {
				return err
			}
			runner.Progress = cmd.ErrOrStderr()
			files, err := paper.Reproduce(cmd.Context(), runner, duration)
			if err != nil {
				return err
			}
			for _, file := range files {
				path := filepath.Join(folder, file.Name)
				if err := os.WriteFile(path, file.Content, 0o644); err != nil {
					return err
				}
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&folder, "out", "figures", "folder for the SVG figures and a CSV file of their points")
	cmd.Flags().DurationVar(&duration, "duration", 2*time.Minute, "simulated time for each point")
	cmd.Flags().IntVar(&runner.Workers, "workers", runtime.GOMAXPROCS(0), "simulations to run at once")
	return cmd
}
