// Package keyring keeps named keys in a folder, one file for each. Those of private keys are encrypted.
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
	"slices"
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
	publicSuffix  = ".pub.json" // apart, so that a program which knows only private keys passes these by
	maxNameLength = 32          // shorter than any address, so the two are never confused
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
	PublicKey []byte // one key, or a schema.Multisig
	BuiltIn   bool   // a development account, whose secret is public
	Offline   bool   // its secret is elsewhere, or it is a multisig account
}

// Multisig returns nil for a single key.
func (e Entry) Multisig() *tx.Multisig {
	if len(e.PublicKey) <= schema.KeyBytes {
		return nil
	}
	return schema.Multisig(e.PublicKey).Account()
}

// Kind returns wasmd's word for the entry's type.
func (e Entry) Kind() string {
	if e.Multisig() != nil {
		return "multi"
	} else if e.Offline {
		return "offline"
	}
	return "local"
}

// Address returns the entry's address on a chain with the given prefix.
func (e Entry) Address(prefix string) string {
	address := schema.KeyAddress(e.PublicKey)
	return tx.EncodeAddress(prefix, address[:])
}

// record is a key's file. The public key is readable without the passphrase, and the seal covers it.
type record struct {
	Version   int    `json:"version"`
	PublicKey []byte `json:"public_key"`
	Salt      []byte `json:"salt,omitempty"`
	Nonce     []byte `json:"nonce,omitempty"`
	Sealed    []byte `json:"sealed_secret,omitempty"`
}

// Open returns the keyring of a backend under home. It calls passphrase only to store or to use a key.
func Open(home, backend string, passphrase func(name string, isNew bool) (string, error)) (*Keyring, error) {
	switch backend {
	case "file", "os":
		return &Keyring{filepath.Join(home, "keyring-file"), passphrase}, nil
	case "test":
		return &Keyring{dir: filepath.Join(home, "keyring-test")}, nil
	case "kwallet", "pass", "memory":
		return nil, fmt.Errorf("dittod keeps keys only in its own files, so it has no keyring backend %q: use file or test", backend)
	}
	return nil, fmt.Errorf("unknown keyring backend %q: use file or test", backend)
}

// path returns the file of a key, or the one that a private key of that name would get.
func (k *Keyring) path(name string) string {
	private, public := filepath.Join(k.dir, name+suffix), filepath.Join(k.dir, name+publicSuffix)
	if !exists(private) && exists(public) {
		return public
	}
	return private
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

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
	if exists(k.path(name)) {
		return fmt.Errorf("a key named %s exists already; choose another name, or delete it first", name)
	}
	return nil
}

// Add stores a key. It never replaces one, and a crash never leaves half a file.
func (k *Keyring) Add(name string, key *tx.Key) (Entry, error) {
	if err := k.CheckFree(name); err != nil {
		return Entry{}, err
	}
	r := record{Version: formatVersion, PublicKey: key.PublicKey(), Salt: random(saltBytes), Nonce: random(chacha20poly1305.NonceSizeX)}
	aead, err := k.cipher(name, r.Salt, true)
	if err != nil {
		return Entry{}, err
	}
	r.Sealed = aead.Seal(nil, r.Nonce, key.Secret(), r.PublicKey)
	return Entry{Name: name, PublicKey: r.PublicKey}, k.create(name+suffix, r)
}

// AddPublic stores a key, or a multisig account, for which nothing here can sign.
func (k *Keyring) AddPublic(name string, key []byte) (Entry, error) {
	if err := k.CheckFree(name); err != nil {
		return Entry{}, err
	} else if err := CheckPublic(key); err != nil {
		return Entry{}, err
	}
	return Entry{Name: name, PublicKey: key, Offline: true}, k.create(name+publicSuffix, record{Version: formatVersion, PublicKey: key})
}

// CheckPublic returns an error unless a key's account can sign, and needs as many people as it seems to.
func CheckPublic(key []byte) error {
	if len(key) > schema.KeyBytes && len(key)%schema.KeyBytes != 1 {
		return fmt.Errorf("a compressed secp256k1 key has %d bytes", schema.KeyBytes)
	}
	if _, err := schema.UnpackKey(schema.PackKey(key)); err != nil || len(key) == schema.KeyBytes {
		return err
	}
	seen := map[string]bool{}
	for member := range schema.Multisig(key).Members() {
		if seen[string(member)] {
			return errors.New("the multisig account has one key twice among its members")
		}
		seen[string(member)] = true
	}
	return nil
}

// Rename gives a stored key another name, which must be free.
func (k *Keyring) Rename(old, name string) error {
	if builtIn(old) != nil {
		return fmt.Errorf("%s is a development account and cannot be renamed", old)
	} else if _, err := k.read(old); err != nil {
		return err
	} else if err := k.CheckFree(name); err != nil {
		return err
	}
	path := k.path(old)
	if err := k.link(path, name+strings.TrimPrefix(filepath.Base(path), old)); err != nil {
		return err
	}
	return os.Remove(path)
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
	if err := checkPassphrase(passphrase); isNew && err != nil {
		return nil, err
	}
	return chacha20poly1305.NewX(argon2.IDKey([]byte(passphrase), salt, argonPasses, argonKiB, argonLanes, chacha20poly1305.KeySize))
}

func checkPassphrase(passphrase string) error {
	if len([]rune(passphrase)) < minPassphrase {
		return fmt.Errorf("the passphrase must have at least %d characters", minPassphrase)
	}
	return nil
}

func (k *Keyring) create(fileName string, r record) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(k.dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(k.dir, ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(append(text, '\n'))
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return k.link(file.Name(), fileName)
}

// link, unlike a rename, fails if another process has taken the name meanwhile.
func (k *Keyring) link(path, fileName string) error {
	if err := os.Link(path, filepath.Join(k.dir, fileName)); err != nil {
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
	if strings.HasSuffix(k.path(name), publicSuffix) {
		if err != nil || r.Version < 1 || r.Sealed != nil || CheckPublic(r.PublicKey) != nil {
			return r, fmt.Errorf("%s is damaged; delete it and add the key again", k.path(name))
		}
	} else if err != nil || r.Version < 1 || len(r.PublicKey) != schema.KeyBytes || len(r.Nonce) != chacha20poly1305.NonceSizeX || r.Sealed == nil {
		return r, fmt.Errorf("%s is damaged; delete it and recover the key from its mnemonic", k.path(name))
	}
	return r, nil
}

func (r record) entry(name string) Entry {
	return Entry{Name: name, PublicKey: r.PublicKey, Offline: r.Sealed == nil}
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
		if name := file.Name()[:max(len(file.Name())-len(suffix), 0)]; validName(name) && filepath.Base(k.path(name)) == file.Name() {
			r, err := k.read(name)
			if err != nil {
				return nil, err
			}
			entries = append(entries, r.entry(name))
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
		return Entry{Name: nameOrAddress, PublicKey: key.PublicKey(), BuiltIn: true}, nil
	}
	r, err := k.read(nameOrAddress)
	return r.entry(nameOrAddress), err
}

func (k *Keyring) findAddress(address, prefix string) (Entry, error) {
	if _, err := tx.DecodeAddress(prefix, address); err != nil {
		return Entry{}, err
	}
	entries, err := k.List()
	if err != nil {
		return Entry{}, err
	}
	for i := range devnet.Accounts {
		entries = append(entries, Entry{Name: devnet.Name(i), PublicKey: devnet.Key(i).PublicKey(), BuiltIn: true})
	}
	for _, offline := range []bool{false, true} { // one that can sign comes first
		if i := slices.IndexFunc(entries, func(e Entry) bool { return e.Offline == offline && e.Address(prefix) == address }); i >= 0 {
			return entries[i], nil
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
	if entry := r.entry(name); entry.Multisig() != nil {
		return nil, fmt.Errorf("%s is a multisig account, with no private key: write its transaction with --generate-only, then see 'dittod tx multisign --help'", name)
	} else if entry.Offline {
		return nil, fmt.Errorf("this keyring has only the public key of %s: write its transaction with --generate-only, and sign that where the private key is", name)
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
