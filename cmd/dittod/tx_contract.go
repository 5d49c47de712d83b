package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/sdk/tx"
)

const jsonHelp = "JSON is the text itself, @FILE, or - for standard input."

func (f *txFlags) wasmCommand() *cobra.Command {
	cmd := branch("wasm", "Store, create, call and administer contracts")
	cmd.Long = cmd.Short + ".\n" + jsonHelp
	cmd.AddCommand(
		f.storeCommand(), f.instantiateCommand(), f.instantiate2Command(), f.executeCommand(), f.migrateCommand(),
		f.setAdminCommand(), f.clearAdminCommand(), f.setLabelCommand(), f.updateAccessCommand(),
		f.contractGrantCommand(), f.sudoCommand(), f.updateParamsCommand(),
		f.pinCommand("pin-codes", "Keep codes in every node's memory", func(m tx.PinCodes) tx.Msg { return m }),
		f.pinCommand("unpin-codes", "Let pinned codes leave memory again", func(m tx.PinCodes) tx.Msg { return tx.UnpinCodes(m) }),
	)
	return cmd
}

func addressesOf(s *session.Session, args []string) (addresses []string, err error) {
	addresses = make([]string, len(args))
	for i := 0; i < len(args) && err == nil; i++ {
		addresses[i], err = s.Address(args[i])
	}
	return addresses, err
}

// addAccessFlags returns a function that reads them, giving nil if none is set.
func addAccessFlags(cmd *cobra.Command) func(*session.Session) (*tx.Access, error) {
	// wasmd's two switches are strings, so scripts pass "true" as a word of its own.
	everybody := cmd.Flags().String("instantiate-everybody", "", "true lets anyone instantiate the code")
	nobody := cmd.Flags().String("instantiate-nobody", "", "true lets nobody instantiate the code")
	some := cmd.Flags().StringSlice("instantiate-anyof-addresses", nil, "only these may instantiate the code")
	cmd.MarkFlagsMutuallyExclusive("instantiate-everybody", "instantiate-nobody", "instantiate-anyof-addresses")
	return func(s *session.Session) (*tx.Access, error) {
		addresses, err := addressesOf(s, *some)
		if err != nil {
			return nil, err
		}
		word := cmp.Or(*everybody, *nobody, "false")
		on, err := strconv.ParseBool(word)
		if err != nil {
			return nil, fmt.Errorf("--instantiate-everybody and --instantiate-nobody take true or false, not %q", word)
		}
		if !on && len(*some) == 0 {
			return nil, nil
		}
		return &tx.Access{Everybody: *everybody != "", Addresses: addresses}, nil
	}
}

func (f *txFlags) storeCommand() *cobra.Command {
	cmd := leaf("store WASM_FILE", "Upload a contract's code, and print its code id", "upload", "st", "s")
	readAccess := addAccessFlags(cmd)
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		code, codeErr := input.Wasm(args[0])
		access, accessErr := readAccess(s)
		return tx.StoreCode{Sender: sender, Wasm: tx.Compress(code), Access: access}, cmp.Or(codeErr, accessErr)
	})
}

func addAmountFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("amount", "", "coins to send to the contract, such as 1000ustake")
}

// addInstantiateFlags returns a function that builds the message from them and from CODE_ID and JSON.
func addInstantiateFlags(cmd *cobra.Command) func(*session.Session, string, []string) (tx.Instantiate, error) {
	label := cmd.Flags().String("label", "", "a name for the contract in lists (required)")
	admin := cmd.Flags().String("admin", "", "name or address of who may migrate the contract")
	noAdmin := cmd.Flags().Bool("no-admin", false, "let nobody migrate the contract, for good")
	amount := addAmountFlag(cmd)
	return func(s *session.Session, sender string, args []string) (tx.Instantiate, error) {
		m := tx.Instantiate{Sender: sender, Label: *label}
		var errs [4]error
		m.CodeID, errs[0] = input.CodeID(args[0])
		m.Msg, errs[1] = s.Console.JSON(args[1])
		m.Funds, errs[2] = tx.ParseCoins(*amount)
		switch {
		case *label == "":
			errs[3] = errors.New("--label is missing: give the contract a name")
		case (*admin != "") == *noAdmin:
			errs[3] = errors.New("give either --admin, to say who may migrate the contract, or --no-admin")
		case *admin != "":
			m.Admin, errs[3] = s.Address(*admin)
		}
		return m, cmp.Or(errs[:]...)
	}
}

func (f *txFlags) instantiateCommand() *cobra.Command {
	cmd := leaf("instantiate CODE_ID JSON", "Create a contract, and print its address", "start", "init", "inst", "i")
	cmd.Example = `  dittod tx wasm instantiate 1 '{"count":0}' --label counter --admin dev0 --from dev0 -y`
	build := addInstantiateFlags(cmd)
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) { return build(s, sender, args) })
}

func (f *txFlags) instantiate2Command() *cobra.Command {
	cmd := leaf("instantiate2 CODE_ID JSON SALT", "Create a contract at an address known beforehand; SALT is hex by default")
	build, encoding := addInstantiateFlags(cmd), addEncodingFlags(cmd, "salt")
	fixMsg := cmd.Flags().Bool("fix-msg", false, "make the address depend on JSON too")
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		m, err := build(s, sender, args)
		salt, saltErr := encoding.Salt(args[2])
		return tx.Instantiate2{Instantiate: m, Salt: salt, FixMsg: *fixMsg}, cmp.Or(err, saltErr)
	})
}

func (f *txFlags) executeCommand() *cobra.Command {
	cmd := leaf("execute CONTRACT JSON", "Call a contract", "run", "call", "exec", "ex", "e")
	cmd.Example = `  dittod tx wasm execute wasm1... '{"increment":{}}' --from dev0 -y`
	amount := addAmountFlag(cmd)
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		contract, contractErr := s.Contract(args[0])
		msg, msgErr := s.Console.JSON(args[1])
		funds, fundsErr := tx.ParseCoins(*amount)
		return tx.Execute{Sender: sender, Contract: contract, Msg: msg, Funds: funds}, cmp.Or(contractErr, msgErr, fundsErr)
	})
}

func (f *txFlags) migrateCommand() *cobra.Command {
	cmd := leaf("migrate CONTRACT CODE_ID JSON", "Move a contract to another code", "update", "mig", "m")
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		contract, contractErr := s.Contract(args[0])
		id, idErr := input.CodeID(args[1])
		msg, msgErr := s.Console.JSON(args[2])
		return tx.Migrate{Sender: sender, Contract: contract, CodeID: id, Msg: msg}, cmp.Or(contractErr, idErr, msgErr)
	})
}

func (f *txFlags) setAdminCommand() *cobra.Command {
	cmd := leaf("set-contract-admin CONTRACT NEW_ADMIN", "Hand a contract to another admin", "new-admin", "admin", "set-adm", "sa")
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		contract, contractErr := s.Contract(args[0])
		admin, adminErr := s.Address(args[1])
		return tx.UpdateAdmin{Sender: sender, Contract: contract, NewAdmin: admin}, cmp.Or(contractErr, adminErr)
	})
}

func (f *txFlags) clearAdminCommand() *cobra.Command {
	cmd := leaf("clear-contract-admin CONTRACT", "Leave a contract without an admin, for good", "clear-admin", "clr-adm")
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		contract, err := s.Contract(args[0])
		return tx.ClearAdmin{Sender: sender, Contract: contract}, err
	})
}

func (f *txFlags) setLabelCommand() *cobra.Command {
	cmd := leaf("set-contract-label CONTRACT LABEL", "Rename a contract")
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		contract, err := s.Contract(args[0])
		return tx.UpdateLabel{Sender: sender, Contract: contract, Label: args[1]}, err
	})
}

func (f *txFlags) updateAccessCommand() *cobra.Command {
	cmd := leaf("update-instantiate-config CODE_ID", "Change who may instantiate a code")
	readAccess := addAccessFlags(cmd)
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		id, idErr := input.CodeID(args[0])
		access, err := readAccess(s)
		if access == nil {
			return nil, cmp.Or(idErr, err, errors.New("give one of the --instantiate-... flags"))
		}
		return tx.UpdateAccess{Sender: sender, CodeID: id, Access: *access}, idErr
	})
}
