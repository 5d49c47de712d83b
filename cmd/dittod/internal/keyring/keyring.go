// Package keyring keeps named private keys in a folder, one encrypted file for each.
package keyring

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/chacha20poly1305"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

const (
	// formatVersion 1 is Argon2id with the costs below, then XChaCha20-Poly1305.
	formatVersion = 1
	argonPasses   = 3
	argonKiB      = 64 << 10
	argonLanes    = 4

	suffix        = ".key.json"
	maxNameLength = 32 // shorter than any address, so the two are never confused
	minPassphrase = 8
)

// ErrNotFound means that no key has that name or address.
var ErrNotFound = errors.New("no such key")

// Keyring is a folder of keys. The development accounts are in every keyring without being stored.
type Keyring struct {
	dir string
	// passphrase is nil for the test backend, whose keys anyone who can read the files can use.
	passphrase func(name string, isNew bool) (string, error)
}

// Entry is the public half of a key.
type Entry struct {
	Name      string
	PublicKey []byte
	BuiltIn   bool // a development account, whose secret is public
}

// Address returns the entry's address on a chain with the given prefix.
func (e Entry) Address(prefix string) string {
	address := tx.AccountAddress(e.PublicKey)
	return tx.EncodeAddress(prefix, address[:])
}

// record is a key's file. The public key is readable without the passphrase, and the seal covers it.
type record struct {
	Version   int    `json:"version"`
	PublicKey []byte `json:"public_key"`
	Salt      []byte `json:"salt"`
	Nonce     []byte `json:"nonce"`
	Sealed    []byte `json:"sealed_secret"`
}

// Open returns the keyring of a backend under home. It calls passphrase only to store or to use a key.
func Open(home, backend string, passphrase func(name string, isNew bool) (string, error)) (*Keyring, error) {
	switch backend {
	case "file", "os":
		return &Keyring{filepath.Join(home, "keyring-file"), passphrase}, nil
	case "test":
		return &Keyring{dir: filepath.Join(home, "keyring-test")}, nil
	}
	return nil, fmt.Errorf("unknown keyring backend %q: use file or test", backend)
}

func (k *Keyring) path(name string) string { return filepath.Join(k.dir, name+suffix) }

func validName(name string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-@"
	return name != "" && len(name) <= maxNameLength && name[0] != '.' && strings.Trim(name, allowed) == ""
}

func builtIn(name string) *tx.Key {
	for i := range devnet.Accounts {
		if name == devnet.Name(i) {
			return devnet.Key(i)
		}
	}
	return nil
}

// CheckFree returns an error unless Add could use the name.
func (k *Keyring) CheckFree(name string) error {
	if !validName(name) {
		return fmt.Errorf("invalid key name %q: use up to %d letters, digits or any of ._-@", name, maxNameLength)
	}
	if builtIn(name) != nil {
		return fmt.Errorf("%s is a development account; choose another name", name)
	}
	if _, err := os.Stat(k.path(name)); err == nil {
		return fmt.Errorf("a key named %s exists already; choose another name, or delete it first", name)
	}
	return nil
}

// Add stores a key. It never replaces one, and a crash never leaves half a file.
func (k *Keyring) Add(name string, key *tx.Key) (Entry, error) {
	if err := k.CheckFree(name); err != nil {
		return Entry{}, err
	}
	r := record{Version: formatVersion, PublicKey: key.PublicKey(), Salt: random(16), Nonce: random(chacha20poly1305.NonceSizeX)}
	aead, err := k.cipher(name, r.Salt, true)
	if err != nil {
		return Entry{}, err
	}
	r.Sealed = aead.Seal(nil, r.Nonce, key.Secret(), r.PublicKey)
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return Entry{}, err
	}
	return Entry{Name: name, PublicKey: r.PublicKey}, k.create(name, append(text, '\n'))
}

func random(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.Read(b) // never fails
	return b
}

func (k *Keyring) cipher(name string, salt []byte, isNew bool) (cipher.AEAD, error) {
	if k.passphrase == nil {
		return chacha20poly1305.NewX(make([]byte, chacha20poly1305.KeySize))
	}
	passphrase, err := k.passphrase(name, isNew)
	if err != nil {
		return nil, err
	}
	if isNew && len([]rune(passphrase)) < minPassphrase {
		return nil, fmt.Errorf("the passphrase must have at least %d characters", minPassphrase)
	}
	return chacha20poly1305.NewX(argon2.IDKey([]byte(passphrase), salt, argonPasses, argonKiB, argonLanes, chacha20poly1305.KeySize))
}

func (k *Keyring) create(name string, text []byte) error {
	if err := os.MkdirAll(k.dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(k.dir, ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	// Unlike a rename, a link fails if another process has taken the name meanwhile.
	if err := os.Link(file.Name(), k.path(name)); err != nil {
		return err
	}
	dir, err := os.Open(k.dir)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (k *Keyring) read(name string) (record, error) {
	var r record
	if !validName(name) {
		return r, k.notFound(name)
	}
	text, err := textfile.Read(k.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return r, k.notFound(name)
	} else if err != nil {
		return r, err
	}
	err = json.Unmarshal(text, &r)
	if r.Version > formatVersion {
		return r, fmt.Errorf("%s has key format %d, newer than this dittod's %d; upgrade dittod", k.path(name), r.Version, formatVersion)
	}
	if err != nil || r.Version < 1 || len(r.PublicKey) != 33 || len(r.Nonce) != chacha20poly1305.NonceSizeX {
		return r, fmt.Errorf("%s is damaged; delete it and recover the key from its mnemonic", k.path(name))
	}
	return r, nil
}

func (k *Keyring) notFound(name string) error {
	return fmt.Errorf("%w %q in %s; see 'dittod keys list', and check --keyring-backend and --home", ErrNotFound, name, k.dir)
}

// List returns the stored keys in the order of their files' names.
func (k *Keyring) List() ([]Entry, error) {
	files, err := os.ReadDir(k.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var entries []Entry
	for _, file := range files {
		if name, ok := strings.CutSuffix(file.Name(), suffix); ok && validName(name) {
			r, err := k.read(name)
			if err != nil {
				return nil, err
			}
			entries = append(entries, Entry{Name: name, PublicKey: r.PublicKey})
		}
	}
	return entries, nil
}

// IsAddress reports whether text is meant as an address rather than as a key's name.
func IsAddress(text string) bool { return len(text) > maxNameLength }

// Find returns the key with that name, or with that address under the given prefix.
func (k *Keyring) Find(nameOrAddress, prefix string) (Entry, error) {
	if IsAddress(nameOrAddress) {
		return k.findAddress(schema.LowerAddress(nameOrAddress), prefix)
	}
	if key := builtIn(nameOrAddress); key != nil {
		return Entry{nameOrAddress, key.PublicKey(), true}, nil
	}
	r, err := k.read(nameOrAddress)
	return Entry{Name: nameOrAddress, PublicKey: r.PublicKey}, err
}

func (k *Keyring) findAddress(address, prefix string) (Entry, error) {
	if _, err := tx.DecodeAddress(prefix, address); err != nil {
		return Entry{}, err
	}
	entries, err := k.List()
	if err != nil {
		return Entry{}, err
	}
	for _, entry := range entries {
		if entry.Address(prefix) == address {
			return entry, nil
		}
	}
	for i := range devnet.Accounts {
		if devnet.Key(i).Address(prefix) == address {
			return k.Find(devnet.Name(i), prefix)
		}
	}
	return Entry{}, k.notFound(address)
}

// Unlock returns the private key with that name.
func (k *Keyring) Unlock(name string) (*tx.Key, error) {
	if key := builtIn(name); key != nil {
		return key, nil
	}
	r, err := k.read(name)
	if err != nil {
		return nil, err
	}
	aead, err := k.cipher(name, r.Salt, false)
	if err != nil {
		return nil, err
	}
	secret, err := aead.Open(nil, r.Nonce, r.Sealed, r.PublicKey)
	if err != nil {
		return nil, fmt.Errorf("wrong passphrase for key %s, or its file was altered", name)
	}
	return tx.NewKey(secret)
}

// Delete removes a stored key, even a damaged one.
func (k *Keyring) Delete(name string) error {
	if builtIn(name) != nil {
		return fmt.Errorf("%s is a development account and cannot be deleted", name)
	}
	if !validName(name) {
		return k.notFound(name)
	}
	err := os.Remove(k.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return k.notFound(name)
	}
	return err
}
