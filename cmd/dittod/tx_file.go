package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/txfile"
)

// fileCommands work on the transactions that --generate-only writes. In each, a FILE of - is standard input.
func (f *txFlags) fileCommands() []*cobra.Command {
	commands := []*cobra.Command{
		f.signCommand(false), f.signCommand(true), f.multisignCommand(false), f.multisignCommand(true),
		f.broadcastCommand(), f.validateCommand(), f.simulateCommand(), encodeCommand(), decodeCommand(),
	}
	for _, cmd := range commands {
		cmd.PreRunE = refuseEdits
	}
	return commands
}

// refuseEdits lets scripts pass their usual gas and fee, as wasmd does. These flags would be taken for a safeguard.
func refuseEdits(cmd *cobra.Command, _ []string) error {
	for _, name := range []string{"timeout-height", "timeout-duration", "fee-payer", "fee-granter", "note", "dry-run", "generate-only"} {
		if flag := cmd.Flag(name); flag.Changed && flag.Value.String() != flag.DefValue {
			return fmt.Errorf("'%s' takes a transaction as it is, so --%s would do nothing: give it to the command that writes the file", cmd.CommandPath(), name)
		}
	}
	return nil
}

func readFile[T any](console *input.Console, path string, read func([]byte) (T, error)) (value T, err error) {
	text, name, err := console.File(path)
	if err != nil {
		return value, err
	}
	if value, err = read(text); err != nil {
		err = textfile.PrintableError(fmt.Errorf("%s: %w", name, err))
	}
	return value, err
}

// readTxs reads one transaction, or for a batch as many as the files hold.
func readTxs(console *input.Console, batch bool, paths ...string) (files []*txfile.File, err error) {
	if !batch {
		file, err := readFile(console, paths[0], txfile.Read)
		return []*txfile.File{file}, err
	}
	for i := 0; i < len(paths) && err == nil; i++ {
		var some []*txfile.File
		some, err = readFile(console, paths[i], txfile.ReadAll)
		files = append(files, some...)
	}
	return files, err
}

// printLines escapes text for a terminal alone, since a signature may cover its very bytes.
func printLines(cmd *cobra.Command, lines ...[]byte) error {
	join := func() []byte { return append(bytes.Join(lines, []byte("\n")), '\n') }
	if flag := cmd.Flag("output-document"); flag != nil && flag.Value.String() != "" {
		return os.WriteFile(flag.Value.String(), join(), 0o644)
	}
	if file, is := cmd.OutOrStdout().(*os.File); is && term.IsTerminal(int(file.Fd())) {
		for i := range lines {
			lines[i] = []byte(textfile.Printable(string(lines[i])))
		}
	}
	_, err := cmd.OutOrStdout().Write(join())
	return err
}

// addDocumentFlags returns a function that prints signed transactions as those flags say.
func addDocumentFlags(cmd *cobra.Command) func([]*txfile.File) error {
	cmd.Flags().String("output-document", "", "write to this file, in place of standard output")
	alone := cmd.Flags().Bool("signature-only", false, "print the signatures without the transaction")
	return func(files []*txfile.File) (err error) {
		lines := make([][]byte, len(files))
		for i := 0; i < len(files) && err == nil; i++ {
			if lines[i] = files[i].JSON(); *alone {
				lines[i], err = files[i].SignaturesJSON()
			}
		}
		if err != nil {
			return err
		}
		return printLines(cmd, lines...)
	}
}

func (f *txFlags) signCommand(batch bool) *cobra.Command {
	cmd, overwrite, merge := leaf("sign FILE", "Sign a transaction that --generate-only has written, or with --multisig print a member's signature"), false, false
	if batch {
		cmd = leaf("sign-batch FILE...", "Sign many transactions, with one sequence after another")
		cmd.Flags().BoolVar(&merge, "append", false, "make one transaction of them all")
	} else {
		cmd.Flags().BoolVar(&overwrite, "overwrite", false, "drop the signatures that it has")
	}
	multisig, write := cmd.Flags().String("multisig", "", "the multisig account for which --from signs as a member"), addDocumentFlags(cmd)
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		files, err := readTxs(s.Console, batch, args...)
		if err == nil && merge {
			files[0], err = txfile.Merge(files...)
			files = files[:1]
		}
		if err != nil {
			return nil, err
		} else if overwrite {
			files[0].Unsign()
		}
		if *multisig == "" {
			if err := s.Sign(ctx, f.options(cmd), files); err != nil {
				return nil, err
			}
			return nil, write(files)
		}
		signatures, err := s.SignAsMember(ctx, f.options(cmd), files, *multisig)
		if err != nil {
			return nil, err
		}
		lines := make([][]byte, len(signatures))
		for i, signature := range signatures {
			lines[i] = signature.JSON()
		}
		return nil, printLines(cmd, lines...)
	})
}

func (f *txFlags) multisignCommand(batch bool) *cobra.Command {
	cmd, sameSequence := leaf("multisign FILE MULTISIG SIGNATURE_FILE...", "Sign a transaction for a multisig account, with its members' signatures", "multi-sign"), false
	cmd.Example = `  dittod tx bank send treasury dev1 5ustake --generate-only > pay.json
  dittod tx sign pay.json --multisig treasury --from ann > ann.json
  dittod tx sign pay.json --multisig treasury --from bo > bo.json
  dittod tx multisign pay.json treasury ann.json bo.json | dittod tx broadcast -`
	if batch {
		cmd = leaf("multisign-batch FILE MULTISIG SIGNATURE_FILE...", "The same for many transactions, with what sign-batch printed for each member", "multi-sign-batch")
		cmd.Flags().BoolVar(&sameSequence, "no-auto-increment", false, "give them all the same sequence")
	}
	write := addDocumentFlags(cmd)
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		files, err := readTxs(s.Console, batch, args[0])
		if err != nil {
			return nil, err
		}
		signatures, step := make([][]txfile.Signature, len(files)), uint64(1)
		for _, path := range args[2:] {
			given, err := readFile(s.Console, path, txfile.ReadSignatures)
			if err != nil {
				return nil, err
			} else if batch && len(given) != len(files) {
				return nil, fmt.Errorf("%s has %d signatures for %d transactions", path, len(given), len(files))
			}
			for i, signature := range given {
				signatures[i%len(files)] = append(signatures[i%len(files)], signature)
			}
		}
		if sameSequence {
			step = 0
		}
		if err := s.Combine(ctx, f.options(cmd), files, args[1], signatures, step); err != nil {
			return nil, err
		}
		return nil, write(files)
	})
}

func (f *txFlags) broadcastCommand() *cobra.Command {
	cmd := leaf("broadcast FILE", "Send signed transactions, each after the one before, and stop at the first that fails")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		files, err := readTxs(s.Console, true, args[0])
		for i := 0; i < len(files) && err == nil; i++ {
			err = s.CheckSendable(files[i])
		}
		for i := 0; i < len(files) && err == nil; i++ {
			result, sendErr := s.SendFile(ctx, f.options(cmd), files[i])
			if err = sendErr; result != nil {
				err = cmp.Or(err, f.print(cmd, f.describe(result)))
			}
		}
		return nil, err
	})
}

// withFile makes cmd run on the one transaction of its first argument.
func (f *txFlags) withFile(cmd *cobra.Command, run func(context.Context, *session.Session, *txfile.File) (any, error)) *cobra.Command {
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		file, err := readFile(s.Console, args[0], txfile.Read)
		if err != nil {
			return nil, err
		}
		return run(ctx, s, file)
	})
}

func (f *txFlags) validateCommand() *cobra.Command {
	cmd := leaf("validate-signatures FILE", "Say who has signed a transaction, and fail unless all have and each signature holds")
	return f.withFile(cmd, func(_ context.Context, s *session.Session, file *txfile.File) (any, error) {
		if err := s.Verify(file); err != nil {
			return nil, err
		}
		missing := file.Missing()
		signed := slices.DeleteFunc(file.Signers(), func(address string) bool { return slices.Contains(missing, address) })
		return render.Object{"signed": signed, "missing": missing}, session.CheckComplete(file)
	})
}

func (f *txFlags) simulateCommand() *cobra.Command {
	cmd := leaf("simulate FILE", "Print the gas that a transaction needs, signed or not")
	return f.withFile(cmd, func(ctx context.Context, s *session.Session, file *txfile.File) (any, error) {
		response, err := s.SimulateFile(ctx, file)
		if err != nil {
			return nil, err
		}
		return render.Proto(response), nil
	})
}

func encodeCommand() *cobra.Command {
	cmd := leaf("encode FILE", "Print a transaction's bytes in base64")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := readFile(consoleOf(cmd), args[0], txfile.Read)
		if err != nil {
			return err
		}
		return printLines(cmd, base64.StdEncoding.AppendEncode(nil, file.Bytes()))
	}
	return cmd
}

func decodeCommand() *cobra.Command {
	cmd := leaf("decode BASE64", "Print the JSON of a transaction's bytes, which may also be in @FILE or - for standard input")
	inHex := cmd.Flags().BoolP("hex", "x", false, "the bytes are in hex")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		text := []byte(args[0])
		if path, named := strings.CutPrefix(args[0], "@"); named || path == "-" {
			if text, _, err = consoleOf(cmd).File(path); err != nil {
				return err
			}
		}
		decode, form := base64.StdEncoding.DecodeString, "base64; for hex, pass --hex"
		if *inHex {
			decode, form = hex.DecodeString, "hex"
		}
		encoded, err := decode(strings.Trim(strings.Join(strings.Fields(string(text)), ""), `"`))
		if err != nil {
			return fmt.Errorf("the transaction is not in %s", form)
		}
		file, err := txfile.Decode(encoded)
		if err != nil {
			return textfile.PrintableError(fmt.Errorf("the bytes cannot be read: %w", err))
		}
		return printLines(cmd, file.JSON())
	}
	return cmd
}
