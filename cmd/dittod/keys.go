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

type keyFlags struct {
	*clientFlags
	prefix string
}

func keysCommand() *cobra.Command {
	cmd := branch("keys", "Create, recover and list account keys")
	f := &keyFlags{clientFlags: addKeyringFlags(cmd)}
	cmd.PersistentFlags().StringVar(&f.prefix, "prefix", devnet.Prefix, "how the chain's addresses start")
	cmd.AddCommand(f.addCommand(), f.importHexCommand(), f.listCommand(), f.showCommand(), f.deleteCommand())
	return cmd
}

func (f *keyFlags) withKeys(cmd *cobra.Command, run func(keys *keyring.Keyring, console *input.Console, args []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		console := consoleOf(cmd)
		keys, err := f.Keys(console)
		if err != nil {
			return err
		}
		return run(keys, console, args)
	}
	return cmd
}

func (f *keyFlags) describe(entry keyring.Entry) render.Object {
	return render.Key(entry.Name, entry.Address(f.prefix), entry.PublicKey)
}

// printKey prints a list of one as text, as wasmd does.
func (f *keyFlags) printKey(cmd *cobra.Command, key render.Object) error {
	if f.json() {
		return f.print(cmd, key)
	}
	return f.print(cmd, []render.Object{key})
}

func (f *keyFlags) addCommand() *cobra.Command {
	cmd := leaf("add NAME", "Create a key, or recover one from its mnemonic")
	restore := cmd.Flags().Bool("recover", false, "read a BIP-39 mnemonic in place of making one")
	source := cmd.Flags().String("source", "", "read the mnemonic from this file; implies --recover")
	index := cmd.Flags().Uint32("index", 0, "take the mnemonic's account with this index")
	path := cmd.Flags().String("hd-path", "", "take the key at this BIP-32 path (default "+tx.HDPath(0)+")")
	cmd.MarkFlagsMutuallyExclusive("index", "hd-path")
	return f.withKeys(cmd, func(keys *keyring.Keyring, console *input.Console, args []string) error {
		if err := keys.CheckFree(args[0]); err != nil {
			return err
		}
		mnemonic, err := f.mnemonic(console, *restore, *source)
		if err != nil {
			return err
		}
		key, err := tx.KeyFromMnemonic(mnemonic, cmp.Or(*path, tx.HDPath(*index)))
		if err != nil {
			return err
		}
		entry, err := keys.Add(args[0], key)
		if err != nil {
			return err
		}
		shown := f.describe(entry)
		if !*restore && *source == "" {
			shown["mnemonic"] = mnemonic
			if !f.json() {
				defer cmd.PrintErrln("\nWrite the mnemonic down and keep it secret. It is not stored, and nothing else can recover the key.")
			}
		}
		return f.printKey(cmd, shown)
	})
}

func (f *keyFlags) importHexCommand() *cobra.Command {
	cmd := leaf("import-hex NAME HEX", "Store a secp256k1 private key; @FILE keeps it out of the shell's history")
	return f.withKeys(cmd, func(keys *keyring.Keyring, _ *input.Console, args []string) (err error) {
		text := []byte(args[1])
		if file, named := strings.CutPrefix(args[1], "@"); named {
			if text, err = textfile.Read(file); err != nil {
				return err
			}
		}
		secret, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(string(text))), "0x"))
		if err != nil || len(secret) != 32 {
			return errors.New("a private key is 64 hexadecimal digits")
		}
		key, err := tx.NewKey(secret)
		if err != nil {
			return err
		}
		entry, err := keys.Add(args[0], key)
		if err != nil {
			return err
		}
		return f.printKey(cmd, f.describe(entry))
	})
}

func (f *keyFlags) mnemonic(console *input.Console, restore bool, source string) (string, error) {
	switch {
	case source != "":
		text, err := textfile.Read(source)
		return string(text), err
	case restore:
		return console.Mnemonic(f.Backend != "test")
	}
	return tx.NewMnemonic(), nil
}

func (f *keyFlags) listCommand() *cobra.Command {
	cmd := leaf("list", "List the stored keys; dev0 to dev9 are always there besides")
	return f.withKeys(cmd, func(keys *keyring.Keyring, _ *input.Console, _ []string) error {
		entries, err := keys.List()
		if err != nil {
			return err
		}
		list := make([]render.Object, len(entries))
		for i, entry := range entries {
			list[i] = f.describe(entry)
		}
		return f.print(cmd, list)
	})
}

func (f *keyFlags) showCommand() *cobra.Command {
	cmd := leaf("show NAME_OR_ADDRESS", "Show a key's address and public key")
	cmd.ValidArgsFunction = f.completeKeys
	address := cmd.Flags().BoolP("address", "a", false, "print the address alone")
	public := cmd.Flags().BoolP("pubkey", "p", false, "print the public key alone")
	cmd.MarkFlagsMutuallyExclusive("address", "pubkey")
	return f.withKeys(cmd, func(keys *keyring.Keyring, _ *input.Console, args []string) error {
		entry, err := keys.Find(args[0], f.prefix)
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

func (f *keyFlags) deleteCommand() *cobra.Command {
	cmd := leaf("delete NAME", "Delete a key; only its mnemonic can bring it back")
	cmd.ValidArgsFunction = f.completeKeys
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	return f.withKeys(cmd, func(keys *keyring.Keyring, console *input.Console, args []string) error {
		entry, err := keys.Find(args[0], f.prefix)
		if errors.Is(err, keyring.ErrNotFound) {
			return err
		}
		name := cmp.Or(entry.Name, args[0])
		if !*yes && !entry.BuiltIn {
			if err := console.Confirm("Delete key " + name + " for good?"); err != nil {
				return err
			}
		}
		if err := keys.Delete(name); err != nil {
			return err
		}
		cmd.PrintErrln("Deleted key " + name + ".")
		return nil
	})
}
