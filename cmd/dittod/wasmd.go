package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// This file has what a script for wasmd may say that means nothing here. None of it is in the help.

// foreignFlag is a flag of wasmd's. It takes the words that ask for what dittod does anyway, and refuses any other with a reason.
type foreignFlag struct {
	name, short string
	isSwitch    bool
	takes       []string
	reason      string // "" takes every word
}

func (f foreignFlag) String() string { return "" }
func (f foreignFlag) Type() string   { return "string" }

func (f foreignFlag) Set(word string) error {
	if f.reason == "" || slices.Contains(f.takes, word) || f.isSwitch && word == "false" {
		return nil
	}
	return errors.New(f.reason)
}

const (
	noLedger  = "dittod cannot reach a Ledger device, which would need C libraries: sign with Keplr or with wasmd's CLI"
	noStaking = "Ditto has no staking"
	noGov     = "Ditto has no governance: its authority sends such messages itself, and its validators change the terms"
)

var (
	keyTypeFlag = foreignFlag{name: "key-type", takes: []string{"secp256k1"}, reason: "accounts have secp256k1 keys"}
	heightFlag  = foreignFlag{name: "height", takes: []string{"0"}, reason: "this command reads no state, so it has no height"}
	oneAddress  = foreignFlag{name: "instantiate-only-address", takes: []string{""}, reason: "use --instantiate-anyof-addresses, as wasmd asks too"}
	verboseFlag = foreignFlag{name: "verbose", short: "v", isSwitch: true}
	logFlags    = []foreignFlag{
		{name: "log_format"}, {name: "log_level"}, {name: "verbose_log_level"}, {name: "log_no_color", isSwitch: true}, {name: "trace", isSwitch: true},
	}
)

// foreignFlags are by the path of the command that has them, with all below it.
var foreignFlags = map[string][]foreignFlag{
	"config": logFlags, "keys": logFlags, "status": logFlags,
	"config set":  {verboseFlag, {name: "skip-validate", short: "s", isSwitch: true, reason: "a setting that is not valid would stop every command"}},
	"keys add":    {keyTypeFlag, {name: "algo", takes: keyTypeFlag.takes, reason: keyTypeFlag.reason}, {name: "ledger", isSwitch: true, reason: noLedger}},
	"keys delete": {{name: "force", short: "f", isSwitch: true}},
	"keys mnemonic": {
		{name: "yes", short: "y", isSwitch: true},
		{name: "unsafe-entropy", isSwitch: true, reason: "typed text is too easy to guess, so every mnemonic comes from the system's random source"},
	},
	"keys import-hex": {keyTypeFlag},
	"keys show": {
		{name: "bech", takes: []string{"acc"}, reason: noStaking + ", so an account has no operator's address"},
		{name: "device", short: "d", isSwitch: true, reason: noLedger},
		{name: "qrcode", isSwitch: true, reason: "dittod draws no codes: pipe the output of --address to qrencode"},
	},
	"tx": append(slices.Clip(logFlags), []foreignFlag{
		{name: "account-number", short: "a", takes: []string{"0"}, reason: "every account number on Ditto is 0"},
		{name: "ledger", isSwitch: true, reason: noLedger},
		{name: "tip", takes: []string{""}, reason: "Ditto has no tips: use --fee-granter or --fee-payer"},
		{name: "aux", isSwitch: true, reason: "Ditto has no auxiliary signers: use --fee-payer with --generate-only"},
		{name: "unordered", isSwitch: true, reason: "Ditto has no unordered transactions: commands with one --from can run at once without them"},
	}...),
	"tx authz grant":                    {{name: "allowed-validators", reason: noStaking}, {name: "deny-validators", reason: noStaking}},
	"tx multisign":                      {{name: "skip-signature-verification", isSwitch: true, reason: "it serves a multisig account within another, which Ditto does not have"}},
	"tx multisign-batch":                {{name: "multisig"}},
	"tx wasm store":                     {oneAddress},
	"tx wasm update-instantiate-config": {oneAddress},
	"query": append(slices.Clip(logFlags), []foreignFlag{
		{name: "no-indent", isSwitch: true},
		{name: "grpc-insecure", isSwitch: true},
		{name: "grpc-addr", takes: []string{""}, reason: "dittod asks through the RPC, which every node serves: give its URL with --node"},
	}...),
	"query tx": {heightFlag}, "query txs": {heightFlag}, "query wait-tx": {heightFlag},
	"query block": {heightFlag}, "query blocks": {heightFlag}, "query block-results": {heightFlag},
}

// foreignCommands gives, by its path, why a command of wasmd's is not here.
var foreignCommands = map[string]string{
	"config diff":    "a newer dittod reads older settings as they are",
	"config migrate": "a newer dittod reads older settings as they are",
	"keys migrate":   "dittod cannot read wasmd's keyring: move each key with 'wasmd keys export' and 'dittod keys import'",

	"tx auth": noGov, "tx bank set-send-enabled-proposal": noGov, "tx bank update-params-proposal": noGov, "tx wasm submit-proposal": noGov,
	"tx feegrant prune":        "an allowance that has expired pays nothing, and stays until it is revoked or replaced",
	"tx wasm grant store-code": "Ditto has no StoreCodeAuthorization: use 'tx authz grant generic', or 'tx wasm update-params'",
	"tx vesting":               "Ditto has no vesting accounts: a contract can hold coins and release them",

	"query auth address-by-acc-num": "every account number on Ditto is 0",
	"query wasm libwasmvm-version":  "Ditto has its own VM: see 'dittod version'",
}

// foreignModules are the same under both tx and query.
var foreignModules = map[string]string{
	"consensus": noGov, "gov": noGov, "upgrade": noGov,
	"distribution": noStaking, "evidence": noStaking, "mint": noStaking, "protocolpool": noStaking, "slashing": noStaking, "staking": noStaking,
	"ibc": "Ditto has no IBC", "ibc-transfer": "Ditto has no IBC", "interchain-accounts": "Ditto has no IBC",
}

// addForeign gives root's commands all of the above.
func addForeign(root *cobra.Command) {
	for path, flags := range foreignFlags {
		for _, flag := range flags {
			added := commandAt(root, path).PersistentFlags().VarPF(flag, flag.name, flag.short, "")
			if added.Hidden = true; flag.isSwitch {
				added.NoOptDefVal = "true"
			}
		}
	}
	for path, reason := range foreignCommands {
		last := strings.LastIndexByte(path, ' ')
		commandAt(root, path[:last]).AddCommand(refusal(path[last+1:], reason))
	}
	for module, reason := range foreignModules {
		commandAt(root, "tx").AddCommand(refusal(module, reason))
		commandAt(root, "query").AddCommand(refusal(module, reason))
	}
}

func commandAt(root *cobra.Command, path string) *cobra.Command {
	cmd, rest, err := root.Find(strings.Fields(path))
	if err != nil || len(rest) > 0 {
		panic("there is no command " + path)
	}
	return cmd
}

func refusal(name, reason string) *cobra.Command {
	return &cobra.Command{Use: name, Hidden: true, DisableFlagParsing: true, RunE: func(cmd *cobra.Command, _ []string) error {
		return fmt.Errorf("there is no '%s', because %s", cmd.CommandPath(), reason)
	}}
}
