// Package home reads and writes the files of a node's home directory:
//
//	config.toml          this node's settings
//	genesis.json         the chain's founding document, the same on every node
//	genesis.state        the state that it names, if the chain was imported from another
//	epoch.json           the validators and rules in force, written by the node
//	approved.json        a change of those that the operator has approved
//	keys/identity.json   the ed25519 key that peers know this node by
//	keys/share-N.json    a validator's share of the group key in epoch N
//	data/                the databases
//	cache/               compiled contracts, which may be deleted at any time
package home

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/agnivade/levenshtein"
)

// Every file here has formatVersion, except a genesis or terms that name a rules version.
const formatVersion, versionWithRules = 1, 2

// Dir is the path of a home directory.
type Dir string

// The paths within a home.
func (d Dir) ConfigFile() string  { return d.join("config.toml") }
func (d Dir) GenesisFile() string { return d.join("genesis.json") }
func (d Dir) StateFile() string   { return d.join("genesis.state") }
func (d Dir) LedgerDir() string   { return d.join("data", "ledger") }
func (d Dir) StateDir() string    { return d.join("data", "state") }
func (d Dir) CacheDir() string    { return d.join("cache") }

func (d Dir) join(parts ...string) string {
	return filepath.Join(append([]string{string(d)}, parts...)...)
}

// Exists reports whether a node has been set up in d.
func (d Dir) Exists() bool {
	_, err := os.Stat(d.ConfigFile())
	return !errors.Is(err, fs.ErrNotExist)
}

// Require explains how to set up d if it is no home yet.
func (d Dir) Require() error {
	if !d.Exists() {
		return fmt.Errorf("%s is not a node's home (it has no config.toml): make one with 'dittod init' or 'dittod testnet', or try 'dittod dev'", d)
	}
	return nil
}

// WriteFile writes a whole file or none of it, durably.
func WriteFile(path string, content []byte, mode os.FileMode) error {
	return WriteStream(path, mode, func(file io.Writer) error {
		_, err := file.Write(content)
		return err
	})
}

// WriteStream is WriteFile for what write produces.
func WriteStream(path string, mode os.FileMode, write func(io.Writer) error) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, ".writing-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(write(file), file.Chmod(mode), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	parent, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(parent.Sync(), parent.Close())
}

func checkVersion(version, newest int64) error {
	switch {
	case version > newest:
		return fmt.Errorf("it has format version %d and this dittod reads %d: use a newer dittod", version, newest)
	case version < formatVersion:
		return fmt.Errorf("its version must be %d", newest)
	}
	return nil
}

// nearest returns the one of names that is most like name.
func nearest(name string, names []string) string {
	best := names[0]
	for _, candidate := range names {
		if levenshtein.ComputeDistance(name, candidate) < levenshtein.ComputeDistance(name, best) {
			best = candidate
		}
	}
	return best
}
