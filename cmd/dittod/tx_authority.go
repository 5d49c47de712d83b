package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/sdk/tx"
)

const ofAuthority = " (for the chain's authority)"

func (f *txFlags) sudoCommand() *cobra.Command {
	cmd := leaf("sudo-contract CONTRACT JSON", "Call a contract's sudo entry point"+ofAuthority, "sudo")
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		contract, contractErr := s.Contract(args[0])
		msg, msgErr := s.Console.JSON(args[1])
		return tx.Sudo{Sender: sender, Contract: contract, Msg: msg}, cmp.Or(contractErr, msgErr)
	})
}

func (f *txFlags) pinCommand(name, short string, build func(tx.PinCodes) tx.Msg) *cobra.Command {
	cmd := leaf(name+" CODE_ID...", short+ofAuthority)
	return f.sending(cmd, func(_ *session.Session, sender string, args []string) (tx.Msg, error) {
		m := tx.PinCodes{Sender: sender}
		for _, arg := range args {
			id, err := input.CodeID(arg)
			if err != nil {
				return nil, err
			}
			m.CodeIDs = append(m.CodeIDs, id)
		}
		return build(m), nil
	})
}

func (f *txFlags) updateParamsCommand() *cobra.Command {
	cmd := leaf("update-params", "Say who may upload and instantiate"+ofAuthority)
	cmd.Example = "  dittod tx wasm update-params --upload alice,bob --instantiate everybody --from authority"
	upload := cmd.Flags().StringSlice("upload", nil, "who may upload: everybody, nobody, or a list of accounts (required)")
	instantiate := cmd.Flags().String("instantiate", "", "the most who may instantiate a new code: everybody, uploader or nobody (required)")
	permissions := map[string]tx.Permission{"everybody": tx.PermitEverybody, "uploader": tx.PermitUploader, "nobody": tx.PermitNobody}
	return f.sending(cmd, func(s *session.Session, sender string, _ []string) (_ tx.Msg, err error) {
		m := tx.UpdateWasmParams{Sender: sender, Instantiate: permissions[*instantiate]}
		switch who := *upload; {
		case len(who) == 0 || m.Instantiate == 0:
			return nil, errors.New("give both --upload (everybody, nobody or a list of accounts) and --instantiate (everybody, uploader or nobody)")
		case len(who) == 1 && (who[0] == "everybody" || who[0] == "nobody"):
			m.Upload.Everybody = who[0] == "everybody"
		default:
			m.Upload.Addresses, err = addressesOf(s, who)
		}
		return m, err
	})
}

func (f *txFlags) setMetadataCommand() *cobra.Command {
	cmd := leaf("set-denom-metadata JSON", "Say how wallets show a denomination"+ofAuthority)
	cmd.Long = cmd.Short + ".\n" + jsonHelp
	cmd.Example = `  dittod tx bank set-denom-metadata '{"base":"ustake","display":"stake","name":"Stake","symbol":"STAKE",
    "denom_units":[{"denom":"ustake"},{"denom":"stake","exponent":6}]}' --from authority`
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		metadata, err := parseMetadata(s, args[0])
		return tx.SetDenomMetadata{Sender: sender, Metadata: metadata}, err
	})
}

func parseMetadata(s *session.Session, arg string) (metadata tx.DenomMetadata, err error) {
	text, err := s.Console.JSON(arg)
	if err != nil {
		return metadata, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&metadata); err != nil {
		return metadata, fmt.Errorf("invalid metadata: %w; see --help for an example", err)
	}
	return metadata, nil
}
