// Command dittolab simulates Ditto's consensus, searches it for faults, and benchmarks real chains.
package main

import (
	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/internal/program"
)

func main() { program.Run(labCommand()) }

func labCommand() *cobra.Command {
	lab := &cobra.Command{Use: "dittolab", Short: "Simulate, attack and benchmark Ditto"}
	lab.AddCommand(loadCommand(), simCommand(), soakCommand(), paperCommand())
	return lab
}
