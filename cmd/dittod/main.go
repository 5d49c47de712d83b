// Command dittod is Ditto's validator, follower and client.
package main

import (
	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/internal/program"
)

func main() { program.Run(rootCommand()) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{Use: "dittod", Short: "Run a Ditto chain and talk to it"}
	root.AddCommand(
		devCommand(), startCommand(), initCommand(), testnetCommand(),
		snapshotCommand(), exportCommand(), compareCommand(), recoverCommand(), changeCommand(),
		keysCommand(), configCommand(), txCommand(), queryCommand(), statusCommand(), watchCommand(),
		contractCommand(), ceremonyCommand(),
		versionCommand(),
	)
	addForeign(root)
	return root
}
