package main

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/keyring"
	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

type addFlags struct {
	*keyFlags
	restore, interactive, noBackup, dryRun bool
	source, path                           string
	coinType, account, index               uint32

	members                []string
	threshold              int
	noSort                 bool
	publicJSON, publicText string
}

func (k *keyFlags) addCommand() *cobra.Command {
	cmd, f := leaf("add NAME", "Create a key, recover one from its mnemonic, or record a public key or a multisig account"), &addFlags{keyFlags: k}
	flags := cmd.Flags()
	flags.BoolVar(&f.restore, "recover", false, "read a BIP-39 mnemonic in place of making one")
	flags.StringVar(&f.source, "source", "", "read the mnemonic from this file; implies --recover")
	flags.BoolVarP(&f.interactive, "interactive", "i", false, "ask for a mnemonic, which may be left empty, and for a BIP-39 passphrase")
	flags.BoolVar(&f.noBackup, "no-backup", false, "do not print the new mnemonic")
	flags.BoolVar(&f.dryRun, "dry-run", false, "print the key, and store nothing")
	flags.Uint32Var(&f.coinType, "coin-type", 118, "the coin type in the key's BIP-44 path")
	flags.Uint32Var(&f.account, "account", 0, "the account in that path")
	flags.Uint32Var(&f.index, "index", 0, "the index in that path")
	flags.StringVar(&f.path, "hd-path", "", "take the key at this BIP-32 path (default "+tx.HDPath(0)+")")
	flags.StringSliceVar(&f.members, "multisig", nil, "record the multisig account of these keys")
	flags.IntVar(&f.threshold, "multisig-threshold", 1, "how many of them must sign")
	flags.BoolVar(&f.noSort, "nosort", false, "keep the members in the given order, which decides the address")
	flags.StringVar(&f.publicJSON, "pubkey", "", "record this public key, as 'keys show --pubkey' prints it")
	flags.StringVar(&f.publicText, "pubkey-base64", "", "record this public key, in base64")
	for _, part := range []string{"coin-type", "account", "index"} {
		cmd.MarkFlagsMutuallyExclusive(part, "hd-path", "multisig", "pubkey", "pubkey-base64")
	}
	for _, secret := range []string{"recover", "source", "interactive"} {
		cmd.MarkFlagsMutuallyExclusive(secret, "multisig", "pubkey", "pubkey-base64")
	}
	return f.withKeys(cmd, func(keys *keyring.Keyring, console *input.Console, args []string) error {
		if err := keys.CheckFree(args[0]); err != nil && !f.dryRun {
			return err
		}
		switch isMultisig := flags.Changed("multisig"); {
		case !isMultisig && (flags.Changed("multisig-threshold") || f.noSort):
			return errors.New("--multisig-threshold and --nosort go with --multisig")
		case flags.Changed("source") && f.source == "" && !f.restore:
			return errors.New("--source is empty: name the file with the mnemonic")
		case isMultisig || flags.Changed("pubkey") || flags.Changed("pubkey-base64"):
			return f.addPublic(cmd, keys, args[0])
		}
		return f.addPrivate(cmd, keys, console, args[0])
	})
}

func (f *addFlags) addPrivate(cmd *cobra.Command, keys *keyring.Keyring, console *input.Console, name string) error {
	mnemonic, isNew, err := f.mnemonic(console)
	var passphrase string
	if err == nil && f.interactive {
		passphrase, err = console.SeedPassphrase()
	}
	if err != nil {
		return err
	}
	key, err := tx.KeyFromProtectedMnemonic(mnemonic, passphrase, cmp.Or(f.path, fmt.Sprintf("m/44'/%d'/%d'/0/%d", f.coinType, f.account, f.index)))
	if err != nil {
		return err
	}
	entry := keyring.Entry{Name: name, PublicKey: key.PublicKey()}
	if !f.dryRun {
		if entry, err = keys.Add(name, key); err != nil {
			return err
		}
	}
	shown := f.describe(entry)
	if isNew && !f.noBackup {
		advice := "\nWrite the mnemonic down and keep it secret. It is not stored, and nothing else can recover the key."
		if passphrase != "" {
			advice += " It does so only with its BIP-39 passphrase."
		}
		if shown["mnemonic"] = mnemonic; !f.json() {
			defer cmd.PrintErrln(advice)
		}
	}
	return f.printKey(cmd, shown)
}

func (f *addFlags) mnemonic(console *input.Console) (mnemonic string, isNew bool, err error) {
	switch {
	case f.source != "":
		text, err := textfile.Read(f.source)
		return string(text), false, err
	case f.restore:
		mnemonic, err = console.Mnemonic(f.interactive, f.Backend != "test" && !f.dryRun)
		return mnemonic, false, err
	case f.interactive:
		if mnemonic, err = console.Secret("mnemonic, or an empty line for a new one", false); err != nil || mnemonic != "" {
			return mnemonic, false, err
		}
	}
	return tx.NewMnemonic(), true, nil
}

func (f *addFlags) addPublic(cmd *cobra.Command, keys *keyring.Keyring, name string) (err error) {
	entry := keyring.Entry{Name: name, Offline: true}
	switch {
	case cmd.Flags().Changed("multisig"):
		entry.PublicKey, err = f.multisigKey(keys, f.members, f.threshold, !f.noSort)
	case cmd.Flags().Changed("pubkey"):
		if entry.PublicKey, err = cosmos.ReadKey([]byte(f.publicJSON)); err != nil {
			err = fmt.Errorf("--pubkey takes what 'keys show --pubkey' prints: %w", err)
		}
	default:
		if entry.PublicKey, err = base64.StdEncoding.DecodeString(strings.TrimSpace(f.publicText)); err != nil || len(entry.PublicKey) != schema.KeyBytes {
			err = fmt.Errorf("--pubkey-base64 takes the %d bytes of a compressed secp256k1 key", schema.KeyBytes)
		}
	}
	if err == nil && f.dryRun {
		err = keyring.CheckPublic(entry.PublicKey)
	} else if err == nil {
		entry, err = keys.AddPublic(name, entry.PublicKey)
	}
	if err != nil {
		return err
	}
	shown := f.describe(entry)
	if cmd.Flags().Changed("multisig") && !cmd.Flags().Changed("multisig-threshold") && len(f.members) > 1 {
		cmd.PrintErrln("Any one member can spend from this account, since there was no --multisig-threshold.")
	}
	return f.printKey(cmd, shown)
}

// multisigKey returns the key of an account. wasmd sorts its members by their addresses.
func (f *keyFlags) multisigKey(keys *keyring.Keyring, names []string, threshold int, sorted bool) ([]byte, error) {
	if len(names) > schema.MaxMembers {
		return nil, fmt.Errorf("a multisig account has at most %d members", schema.MaxMembers)
	} else if threshold < 1 || threshold > len(names) {
		return nil, fmt.Errorf("--multisig-threshold must be from 1 to the number of members, which is %d", len(names))
	}
	var members [][]byte
	for _, name := range names {
		entry, err := keys.Find(strings.TrimSpace(name), f.Prefix)
		switch twin := slices.IndexFunc(members, func(key []byte) bool { return bytes.Equal(key, entry.PublicKey) }); {
		case err != nil:
			return nil, fmt.Errorf("%w; 'keys add --pubkey' records another member's key", err)
		case entry.Multisig() != nil:
			return nil, fmt.Errorf("%s is a multisig account, and one cannot be within another", name)
		case twin >= 0:
			return nil, fmt.Errorf("%s and %s are one key, which would count twice", names[twin], name)
		}
		members = append(members, entry.PublicKey)
	}
	if sorted {
		slices.SortFunc(members, func(a, b []byte) int {
			first, second := tx.AccountAddress(a), tx.AccountAddress(b)
			return bytes.Compare(first[:], second[:])
		})
	}
	return append([]byte{byte(threshold)}, slices.Concat(members...)...), nil
}
