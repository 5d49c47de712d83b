package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/defaults"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/internal/textfile"
)

// applyDefaults gives each flag that was not typed its value from client.toml.
func (f *clientFlags) applyDefaults(cmd *cobra.Command, _ []string) error {
	values, err := defaults.Read(f.Home)
	if err != nil {
		return err
	}
	if os.Getenv(nodeVariable) != "" {
		delete(values, "node")
	}
	if cmd.Flags().Changed("fees") {
		delete(values, "gas-prices")
	}
	for _, key := range defaults.Keys {
		if flag := cmd.Flags().Lookup(key.Flag); flag != nil && !flag.Changed && values[key.Name] != "" {
			if err := flag.Value.Set(values[key.Name]); err != nil {
				return fmt.Errorf("%s in client.toml: %w", key.Name, err)
			}
		}
	}
	return nil
}

type configFlags struct {
	home   string
	stdout bool
	format choice
}

func configCommand() *cobra.Command {
	cmd, f := branch("config", "Keep defaults for the flags of client commands"), new(configFlags)
	cmd.Example = "  dittod config set client node https://rpc.example.org\n  dittod config view client"
	cmd.PersistentFlags().StringVar(&f.home, "home", defaultHome(), "folder that holds client.toml")
	set := f.withValues(leaf("set client KEY VALUE", "Make a setting; an empty value takes it away"), f.set)
	set.Flags().BoolVar(&f.stdout, "stdout", false, "print the file, and leave it as it is")
	view := f.withValues(leaf("view client", "Print all settings"), f.view)
	f.format.add(view, "output-format", "", "form of the output", "toml", "json")
	cmd.AddCommand(set, view, f.withValues(leaf("get client KEY", "Print a setting"), getSetting),
		printing(leaf("home", "Print the folder that holds the settings and the keyring"), func() string { return f.home }))
	// Up to the Cosmos SDK 0.47, it was `config KEY [VALUE]`.
	unknown := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 || len(args) > 2 {
			return unknown(cmd, args)
		} else if _, err := defaults.Find(args[0]); err != nil {
			return unknown(cmd, args)
		}
		return f.withValues(new(cobra.Command), []configAction{getSetting, f.set}[len(args)-1]).RunE(cmd, append([]string{"client"}, args...))
	}
	return cmd
}

type configAction func(cmd *cobra.Command, values defaults.Values, args []string) error

func (f *configFlags) withValues(cmd *cobra.Command, run configAction) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[0] != "client" && args[0] != "client.toml" {
			return errors.New("only the client's settings are kept here; a node's are in config.toml, and in the flags of 'dittod start'")
		}
		values, err := defaults.Read(f.home)
		if err != nil {
			return err
		}
		return textfile.PrintableError(run(cmd, values, args[1:]))
	}
	return cmd
}

func (f *configFlags) set(cmd *cobra.Command, values defaults.Values, args []string) error {
	if err := values.Set(args[0], args[1]); err != nil {
		return err
	} else if f.stdout {
		return f.view(cmd, values, nil)
	}
	return values.Write(f.home)
}

func (f *configFlags) view(cmd *cobra.Command, values defaults.Values, _ []string) error {
	if f.format.picked == "json" {
		return render.JSON(cmd.OutOrStdout(), values)
	}
	_, err := cmd.OutOrStdout().Write(values.TOML())
	return err
}

func getSetting(cmd *cobra.Command, values defaults.Values, args []string) error {
	key, err := defaults.Find(args[0])
	if err != nil {
		return err
	}
	return render.JSON(cmd.OutOrStdout(), values[key.Name])
}
