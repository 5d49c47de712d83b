// Command dittod is Ditto's validator, follower and client.
package main

import (
	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/internal/program"
)

func main() {
	root := &cobra.Command{Use: "dittod", Short: "Run a Ditto chain and talk to it"}
	root.AddCommand(
		devCommand(), startCommand(), initCommand(), testnetCommand(),
		snapshotCommand(), compareCommand(), recoverCommand(), changeCommand(),
		keysCommand(), txCommand(), queryCommand(), statusCommand(), watchCommand(),
		contractCommand(), ceremonyCommand(),
		versionCommand(),
	)
	program.Run(root)
}
