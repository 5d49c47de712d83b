// Package session joins a node, a keyring and a console for the length of one client command.
package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/keyring"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

// Options say which node and keys to use.
type Options struct {
	Node       string
	ChainID    string // if set, the node must be on this chain
	Home       string
	KeyringDir string // in Home's place
	Backend    string
	Offline    bool   // reach no node
	Prefix     string // of addresses, where no node tells it
}

// Keys opens the keyring, which needs no node.
func (o Options) Keys(console *input.Console) (*keyring.Keyring, error) {
	return keyring.Open(cmp.Or(o.KeyringDir, o.Home), o.Backend, console.Passphrase)
}

// Session is an open connection. Offline, it has neither a Client nor a Node.
type Session struct {
	*client.Client
	Node    *rpcclient.Node // for replies that are printed whole
	Console *input.Console

	keys            *keyring.Keyring
	chainID, prefix string
}

// Open connects to the node, unless it is told to stay offline.
func Open(ctx context.Context, o Options, console *input.Console) (s *Session, err error) {
	s = &Session{Console: console, chainID: o.ChainID, prefix: o.Prefix}
	if s.keys, err = o.Keys(console); err != nil || o.Offline {
		return s, err
	}
	if s.Node, err = rpcclient.New(o.Node); err != nil {
		return nil, err
	}
	if s.Client, err = client.Connect(ctx, o.Node); err != nil {
		return nil, Advise(err)
	}
	if s.chainID, s.prefix = s.Client.ChainID(), s.Client.Prefix(); o.ChainID != "" && o.ChainID != s.chainID {
		s.Close()
		return nil, fmt.Errorf("--chain-id is %s, but the node at %s is on %s", o.ChainID, s.Node.URL(), s.chainID)
	}
	return s, nil
}

// ChainID returns the node's, or offline the one that was given, if any.
func (s *Session) ChainID() string { return s.chainID }

// Prefix returns how the chain's addresses start.
func (s *Session) Prefix() string { return s.prefix }

func (s *Session) offline() bool { return s.Client == nil }

// Advise adds what to do if there is no node.
func Advise(err error) error {
	if errors.Is(err, rpcclient.ErrUnreachable) {
		return fmt.Errorf("%w; start one with 'dittod dev', or name another with --node", err)
	}
	return err
}

// Close drops the connection.
func (s *Session) Close() {
	if !s.offline() {
		s.Client.Close()
		s.Node.Close()
	}
}

// Contract checks an argument that must be an address.
func (s *Session) Contract(arg string) (string, error) {
	arg = schema.LowerAddress(strings.TrimSpace(arg))
	_, err := tx.DecodeAddress(s.Prefix(), arg)
	return arg, err
}

// Address resolves an argument that is an address or the name of a key.
func (s *Session) Address(arg string) (string, error) {
	arg = strings.TrimSpace(arg)
	if keyring.IsAddress(arg) {
		return s.Contract(arg)
	}
	entry, err := s.keys.Find(arg, s.Prefix())
	switch {
	case errors.Is(err, keyring.ErrNotFound) && (arg == "" || strings.HasPrefix(arg, s.Prefix()+"1")):
		return s.Contract(arg) // it says what is wrong
	case err != nil:
		return "", err
	case entry.BuiltIn && s.ChainID() != devnet.ChainID:
		return "", fmt.Errorf("anyone can spend from %s, so its name works only on %s; on %s, write out an address", arg, devnet.ChainID, cmp.Or(s.ChainID(), "a chain that no --chain-id names"))
	}
	return entry.Address(s.Prefix()), nil
}
