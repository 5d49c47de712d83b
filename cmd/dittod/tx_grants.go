package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/sdk/txfile"
)

// addExpirationFlag returns a function that reads it. wasmd takes Unix seconds in some commands and RFC 3339 in others.
func addExpirationFlag(cmd *cobra.Command) func() (time.Time, error) {
	flag := cmd.Flags().String("expiration", "", "when it ends: a time such as 2030-01-31T12:00:00Z, or Unix seconds (default: never)")
	return func() (time.Time, error) {
		text := cmp.Or(strings.TrimSpace(*flag), "0")
		if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && seconds == 0 {
			return time.Time{}, nil
		} else if err == nil {
			return time.Unix(seconds, 0), nil
		}
		at, valid := textfile.ParseTime(text)
		if !valid {
			return at, fmt.Errorf("invalid --expiration %q: write a time such as 2030-01-31T12:00:00Z, or Unix seconds", text)
		}
		return at, nil
	}
}

// addLimitFlag returns a function that reads it. No coins would mean no limit, so it refuses an amount of 0.
func addLimitFlag(cmd *cobra.Command, name, usage string) func() (tx.Coins, error) {
	flag := cmd.Flags().String(name, "", usage)
	return func() (tx.Coins, error) {
		coins, err := tx.ParseCoins(*flag)
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", name, err)
		} else if len(coins) == 0 && cmd.Flags().Changed(name) {
			return nil, fmt.Errorf("--%s must be positive, such as 1000ustake", name)
		}
		return coins, nil
	}
}

// refuseEmptyLimits keeps a shell variable that was never set from lifting a limit.
func refuseEmptyLimits(cmd *cobra.Command) error {
	for _, name := range []string{"expiration", "allow-list", "allowed-messages"} {
		if flag := cmd.Flag(name); flag != nil && flag.Changed && strings.Trim(flag.Value.String(), "[] \t\r\n") == "" {
			return fmt.Errorf("--%s is empty; for no such limit, leave it out", name)
		}
	}
	return nil
}

// granting makes cmd send a Grant to its first argument.
func (f *txFlags) granting(cmd *cobra.Command, build func(s *session.Session, args []string) (tx.Authorization, error)) *cobra.Command {
	expiration := addExpirationFlag(cmd)
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		grantee, granteeErr := s.Address(args[0])
		end, endErr := expiration()
		authorization, err := build(s, args[1:])
		return tx.Grant{Sender: sender, Grantee: grantee, Authorization: authorization, Expiration: end}, cmp.Or(refuseEmptyLimits(cmd), granteeErr, endErr, err)
	})
}

func (f *txFlags) authzCommand() *cobra.Command {
	grant := leaf("grant GRANTEE send|generic", "Let another account send coins, or any message of one type, for --from")
	limit := addLimitFlag(grant, "spend-limit", "for send: the most in all")
	recipients := grant.Flags().StringSlice("allow-list", nil, "for send: the only recipients")
	msgType := grant.Flags().String("msg-type", "", "for generic: the message's type URL")
	f.granting(grant, func(s *session.Session, args []string) (tx.Authorization, error) {
		coins, limitErr := limit()
		list, listErr := addressesOf(s, *recipients)
		switch err := cmp.Or(limitErr, listErr); {
		case err != nil:
			return nil, err
		case slices.Contains([]string{"delegate", "unbond", "redelegate"}, args[0]):
			return nil, fmt.Errorf("there is no grant to %s, because %s", args[0], noStaking)
		case args[0] == "send" && len(coins) > 0 && *msgType == "":
			return tx.AllowSends{Limit: coins, Recipients: list}, nil
		case args[0] == "generic" && *msgType != "" && len(coins)+len(list) == 0:
			return tx.AllowType(strings.TrimSpace(*msgType)), nil
		}
		return nil, errors.New("grant either 'send' with --spend-limit, or 'generic' with --msg-type, which takes no limits")
	})
	revoke := f.sending(leaf("revoke GRANTEE TYPE_URL", "Take back the grant for a type of message"),
		func(s *session.Session, sender string, args []string) (tx.Msg, error) {
			grantee, err := s.Address(args[0])
			return tx.Revoke{Sender: sender, Grantee: grantee, TypeURL: strings.TrimSpace(args[1])}, err
		})
	exec := f.sending(leaf("exec FILE", "Send another account's messages under its grant; FILE is what --generate-only wrote for that account"),
		func(s *session.Session, sender string, args []string) (tx.Msg, error) {
			file, err := readFile(s.Console, args[0], txfile.Read)
			if err != nil {
				return nil, err
			} else if slices.Contains(file.Senders(), sender) {
				return nil, fmt.Errorf("%s has a message from %s itself, which would need no grant and spend from that account; if you mean that, use 'tx sign'", args[0], sender)
			} else if f.sign.picked == session.Amino {
				file = file.SpelledForAmino()
			}
			return tx.Exec{Sender: sender, Msgs: file.Outline().Msgs}, nil
		})
	cmd := branch("authz", "Let another account send your messages")
	cmd.AddCommand(grant, revoke, exec)
	return cmd
}

func (f *txFlags) contractGrantCommand() *cobra.Command {
	grant := leaf("contract GRANTEE execution|migration CONTRACT", "Let another account call or migrate a contract for --from")
	flags := grant.Flags()
	calls, funds := flags.Uint64("max-calls", 0, "the most calls"), addLimitFlag(grant, "max-funds", "the most coins in all calls together")
	flags.Bool("no-token-transfer", false, "allow no funds, as is so without --max-funds")
	keys := flags.StringSlice("allow-msg-keys", nil, "the names of the allowed messages")
	exact := flags.StringArray("allow-raw-msgs", nil, "an allowed message, byte for byte; repeat it for more")
	flags.Bool("allow-all-messages", false, "allow any message")
	grant.MarkFlagsOneRequired("max-calls", "max-funds")
	grant.MarkFlagsMutuallyExclusive("max-funds", "no-token-transfer")
	grant.MarkFlagsMutuallyExclusive("allow-msg-keys", "allow-raw-msgs", "allow-all-messages")
	f.granting(grant, func(s *session.Session, args []string) (tx.Authorization, error) {
		contract, contractErr := s.Contract(args[1])
		coins, fundsErr := funds()
		allowed := tx.AllowCalls{Contract: contract, Migrate: args[0] == "migration", MaxCalls: *calls, MaxFunds: coins, Keys: *keys}
		for _, msg := range *exact {
			allowed.Messages = append(allowed.Messages, []byte(msg))
		}
		switch all, _ := flags.GetBool("allow-all-messages"); {
		case args[0] != "execution" && !allowed.Migrate:
			return nil, fmt.Errorf("%q must be execution or migration", args[0])
		case !all && len(*keys)+len(*exact) == 0:
			return nil, errors.New("give --allow-msg-keys, --allow-raw-msgs or --allow-all-messages")
		case *calls == 0 && flags.Changed("max-calls"):
			return nil, errors.New("--max-calls must be positive")
		}
		return allowed, cmp.Or(contractErr, fundsErr)
	})
	cmd := branch("grant", "Let another account use a contract for you")
	cmd.AddCommand(grant)
	return cmd
}

func (f *txFlags) feegrantCommand() *cobra.Command {
	grant := leaf("grant GRANTER GRANTEE", "Pay another account's fees", "grant-allowance")
	expiration, limit := addExpirationFlag(grant), addLimitFlag(grant, "spend-limit", "the most in all (default: no limit)")
	period, periodLimit := grant.Flags().Uint32("period", 0, "seconds after which --period-limit starts anew"), addLimitFlag(grant, "period-limit", "the most in each period")
	types := grant.Flags().StringSlice("allowed-messages", nil, "the type URLs of the only messages to pay for")
	grant.MarkFlagsRequiredTogether("period", "period-limit")
	f.sending(f.fromFirst(grant), func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		m, errs := tx.GrantAllowance{Sender: sender, Period: time.Duration(*period) * time.Second, TypeURLs: *types}, make([]error, 4)
		m.Grantee, errs[0] = s.Address(args[1])
		m.Expiration, errs[1] = expiration()
		m.Limit, errs[2] = limit()
		if m.PeriodLimit, errs[3] = periodLimit(); len(m.PeriodLimit) > 0 && m.Period == 0 {
			return nil, errors.New("--period must be positive")
		}
		return m, cmp.Or(refuseEmptyLimits(grant), cmp.Or(errs...))
	})
	revoke := f.sending(f.fromFirst(leaf("revoke GRANTER GRANTEE", "Stop paying another account's fees")),
		func(s *session.Session, sender string, args []string) (tx.Msg, error) {
			grantee, err := s.Address(args[1])
			return tx.RevokeAllowance{Sender: sender, Grantee: grantee}, err
		})
	cmd := branch("feegrant", "Pay other accounts' fees")
	cmd.AddCommand(grant, revoke)
	return cmd
}
