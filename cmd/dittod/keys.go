package main

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/keyring"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

type keyFlags struct{ *clientFlags }

func keysCommand() *cobra.Command {
	cmd := branch("keys", "Create, recover, move and list account keys")
	f := &keyFlags{addKeyringFlags(cmd)}
	cmd.PersistentFlags().StringVar(&f.Prefix, "prefix", devnet.Prefix, "how the chain's addresses start")
	cmd.AddCommand(
		f.addCommand(), f.importCommand(), f.importHexCommand(), f.exportCommand(), f.listCommand(), f.showCommand(),
		f.renameCommand(), f.deleteCommand(), f.parseCommand(),
		printing(leaf("mnemonic", "Print a new BIP-39 mnemonic, and store nothing"), tx.NewMnemonic),
		printing(leaf("list-key-types", "List the kinds of key that an account can have"), func() string { return "secp256k1" }),
	)
	return cmd
}

func printing(cmd *cobra.Command, line func() string) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		_, err := fmt.Fprintln(cmd.OutOrStdout(), line())
		return err
	}
	return cmd
}

func (f *keyFlags) withKeys(cmd *cobra.Command, run func(keys *keyring.Keyring, console *input.Console, args []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		console := consoleOf(cmd)
		keys, err := f.Keys(console)
		if err != nil {
			return err
		}
		return textfile.PrintableError(run(keys, console, args))
	}
	return cmd
}

func (f *keyFlags) describe(entry keyring.Entry) render.Object {
	return render.Key(entry.Name, entry.Kind(), entry.Address(f.Prefix), entry.PublicKey)
}

// printKey prints a list of one as text, as wasmd does.
func (f *keyFlags) printKey(cmd *cobra.Command, key render.Object) error {
	if f.json() {
		return f.print(cmd, key)
	}
	return f.print(cmd, []render.Object{key})
}

func (f *keyFlags) listCommand() *cobra.Command {
	cmd := leaf("list", "List the stored keys; dev0 to dev9 are always there besides")
	namesAlone := cmd.Flags().BoolP("list-names", "n", false, "print the names alone, one on each line")
	return f.withKeys(cmd, func(keys *keyring.Keyring, _ *input.Console, _ []string) error {
		entries, err := keys.List()
		list := make([]render.Object, len(entries))
		for i := 0; i < len(entries) && err == nil; i++ {
			if list[i] = f.describe(entries[i]); *namesAlone {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), entries[i].Name)
			}
		}
		if err != nil || *namesAlone {
			return err
		}
		return f.print(cmd, list)
	})
}

func (f *keyFlags) showCommand() *cobra.Command {
	cmd := leaf("show NAME_OR_ADDRESS...", "Show a key's address and public key, or those of the multisig account of several keys in that order")
	cmd.ValidArgsFunction = f.completeKeys
	address := cmd.Flags().BoolP("address", "a", false, "print the address alone")
	public := cmd.Flags().BoolP("pubkey", "p", false, "print the public key alone")
	threshold := cmd.Flags().Int("multisig-threshold", 1, "how many of several keys must sign")
	cmd.MarkFlagsMutuallyExclusive("address", "pubkey")
	return f.withKeys(cmd, func(keys *keyring.Keyring, _ *input.Console, args []string) (err error) {
		entry := keyring.Entry{Name: "multi"}
		if len(args) == 1 && *threshold == 1 {
			entry, err = keys.Find(args[0], f.Prefix)
		} else {
			entry.PublicKey, err = f.multisigKey(keys, args, *threshold, false)
		}
		if err != nil {
			return err
		}
		switch shown := f.describe(entry); {
		case *address:
			_, err = fmt.Fprintln(cmd.OutOrStdout(), shown["address"])
		case *public:
			_, err = fmt.Fprintln(cmd.OutOrStdout(), shown["pubkey"])
		default:
			err = f.printKey(cmd, shown)
		}
		return err
	})
}

func (f *keyFlags) renameCommand() *cobra.Command {
	cmd := leaf("rename NAME NEW_NAME", "Give a key another name")
	cmd.ValidArgsFunction = f.completeKeys
	cmd.Flags().BoolP("yes", "y", false, "not needed: nothing is lost, so nothing is asked")
	return f.withKeys(cmd, func(keys *keyring.Keyring, _ *input.Console, args []string) error {
		return keys.Rename(args[0], args[1])
	})
}

func (f *keyFlags) deleteCommand() *cobra.Command {
	cmd := leaf("delete NAME...", "Delete keys; only its mnemonic can bring one back")
	cmd.ValidArgsFunction = f.completeKeys
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	return f.withKeys(cmd, func(keys *keyring.Keyring, console *input.Console, args []string) error {
		for _, arg := range args {
			entry, err := keys.Find(arg, f.Prefix)
			if errors.Is(err, keyring.ErrNotFound) {
				return err
			}
			name := cmp.Or(entry.Name, arg)
			if !*yes && !entry.BuiltIn {
				if err := console.Confirm("Delete key " + name + " for good?"); err != nil {
					return err
				}
			}
			if err := keys.Delete(name); err != nil {
				return err
			}
			cmd.PrintErrln("Deleted key " + name + ".")
		}
		return nil
	})
}

func (f *keyFlags) parseCommand() *cobra.Command {
	cmd := leaf("parse ADDRESS_OR_HEX", "Show an address in hex, or the other way round")
	return f.withKeys(cmd, func(_ *keyring.Keyring, _ *input.Console, args []string) error {
		if raw, err := hex.DecodeString(strings.TrimPrefix(strings.TrimSpace(args[0]), "0x")); err == nil {
			address := tx.EncodeAddress(f.Prefix, raw)
			if _, err := tx.DecodeAddress(f.Prefix, address); err != nil {
				return err
			}
			return f.print(cmd, render.Object{"formats": []string{address}})
		}
		prefix, raw, err := input.AnyAddress(args[0])
		if err != nil {
			return err
		}
		return f.print(cmd, render.Object{"human": prefix, "bytes": fmt.Sprintf("%X", raw)})
	})
}
