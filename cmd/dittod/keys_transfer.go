package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/keyring"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

// importing makes cmd store the key that read returns, under its first argument.
func (f *keyFlags) importing(cmd *cobra.Command, read func(console *input.Console, args []string) (*tx.Key, error)) *cobra.Command {
	return f.withKeys(cmd, func(keys *keyring.Keyring, console *input.Console, args []string) error {
		if keyring.IsAddress(args[0]) { // an error must not repeat what may be the secret
			return errors.New("the first argument is too long for the key's name; usage: " + cmd.UseLine())
		} else if err := keys.CheckFree(args[0]); err != nil {
			return err
		}
		key, err := read(console, args[1:])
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

func (f *keyFlags) importCommand() *cobra.Command {
	cmd := leaf("import NAME FILE", "Store a private key that 'keys export' of dittod or wasmd has written")
	return f.importing(cmd, func(console *input.Console, args []string) (*tx.Key, error) {
		text, err := textfile.Read(args[0])
		if err != nil {
			return nil, err
		}
		key, err := keyring.Unarmour(text, func() (string, error) { return console.Secret("passphrase of "+args[0], false) })
		if err != nil {
			return nil, fmt.Errorf("%s: %w", args[0], err)
		}
		return key, nil
	})
}

func (f *keyFlags) importHexCommand() *cobra.Command {
	cmd := leaf("import-hex NAME [HEX]", "Store a secp256k1 private key; @FILE, or no HEX to be asked, keeps it out of the shell's history")
	return f.importing(cmd, func(console *input.Console, args []string) (*tx.Key, error) {
		text, err := hexSecret(console, args)
		if err != nil {
			return nil, err
		}
		secret, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "0x"))
		if err != nil || len(secret) != 32 {
			return nil, errors.New("a private key is 64 hexadecimal digits")
		}
		return tx.NewKey(secret)
	})
}

func hexSecret(console *input.Console, args []string) (string, error) {
	if len(args) == 0 {
		return console.Secret("private key in hex", false)
	} else if file, named := strings.CutPrefix(args[0], "@"); named {
		text, err := textfile.Read(file)
		return string(text), err
	}
	return args[0], nil
}

func (f *keyFlags) exportCommand() *cobra.Command {
	cmd := leaf("export NAME", "Print a private key under a new passphrase, for 'keys import' of dittod or wasmd")
	cmd.ValidArgsFunction = f.completeKeys
	inHex := cmd.Flags().Bool("unarmored-hex", false, "print it in hex, with no passphrase; needs --unsafe")
	unsafe := cmd.Flags().Bool("unsafe", false, "allow --unarmored-hex")
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask before printing it in hex")
	return f.withKeys(cmd, func(keys *keyring.Keyring, console *input.Console, args []string) error {
		entry, err := keys.Find(args[0], f.Prefix)
		var passphrase string
		switch {
		case err != nil:
		case entry.Offline:
			err = fmt.Errorf("this keyring has no private key of %s; 'keys show --pubkey' prints what it has", entry.Name)
		case *inHex != *unsafe:
			err = errors.New("--unarmored-hex and --unsafe go together")
		case !*inHex:
			passphrase, err = console.Secret("passphrase for the exported key", true)
		case !*yes:
			err = console.Confirm("Whoever sees this key can spend all that " + entry.Name + " has. Print it?")
		}
		if err != nil {
			return err
		}
		key, err := keys.Unlock(entry.Name)
		if err != nil {
			return err
		}
		text := fmt.Appendf(nil, "%x\n", key.Secret())
		if !*inHex {
			if text, err = keyring.Armour(key, passphrase); err != nil {
				return err
			}
		}
		_, err = cmd.OutOrStdout().Write(text)
		return err
	})
}
