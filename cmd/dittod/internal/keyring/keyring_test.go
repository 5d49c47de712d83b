package keyring

import (
	"bytes"
	"encoding/base64"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestAKeyOpensOnlyWithItsPassphrase(t *testing.T) {
	passphrase, key := "short", devnet.Key(1)
	ring, _ := Open(t.TempDir(), "file", func(string, bool) (string, error) { return passphrase, nil })
	_, err := ring.Add("alice", key)
	wantError(t, err, "at least 8")
	passphrase = "correct horse"
	if _, err := ring.Add("alice", key); err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(ring.path("alice"))
	info, _ := os.Stat(ring.path("alice"))
	if bytes.Contains(text, []byte(base64.StdEncoding.EncodeToString(key.Secret()[:30]))) || info.Mode().Perm() != 0o600 {
		t.Errorf("the secret is exposed: mode %v, %s", info.Mode(), text)
	}
	if got, err := ring.Unlock("alice"); err != nil || !bytes.Equal(got.Secret(), key.Secret()) {
		t.Errorf("unlocked %v, %v", got, err)
	}
	passphrase = "wrong horse"
	_, err = ring.Unlock("alice")
	wantError(t, err, "wrong passphrase")
	if entry, err := ring.Find(key.Address("juno"), "juno"); err != nil || entry.Name != "alice" {
		t.Errorf("found %v, %v", entry, err)
	}
}

func TestNames(t *testing.T) {
	ring, _ := Open(t.TempDir(), "test", nil)
	if _, err := ring.Add("alice", devnet.Key(1)); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{"alice": "exists already", "dev3": "development account", "../x": "invalid key name", "a/b": "invalid key name", "": "invalid key name"} {
		_, err := ring.Add(name, devnet.Key(2))
		wantError(t, err, want)
	}
	if entry, err := ring.Find(devnet.Address(9), devnet.Prefix); err != nil || entry.Name != "dev9" || !entry.BuiltIn {
		t.Errorf("found %v, %v", entry, err)
	}
	if err := ring.Delete("../keyring-test/alice"); !errors.Is(err, ErrNotFound) {
		t.Errorf("deleting by a path gives %v", err)
	}
	if err := ring.Delete("alice"); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(ring.dir); err != nil || len(left) != 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestAlteredFilesAreRefused(t *testing.T) {
	ring, _ := Open(t.TempDir(), "test", nil)
	if _, err := ring.Add("alice", devnet.Key(1)); err != nil {
		t.Fatal(err)
	}
	saved, _ := os.ReadFile(ring.path("alice"))
	public := func(i int) string { return base64.StdEncoding.EncodeToString(devnet.Key(i).PublicKey()) }
	for text, want := range map[string]string{
		strings.Replace(string(saved), `"version": 1`, `"version": 2`, 1): "key format 2",
		strings.Replace(string(saved), public(1), public(2), 1):           "altered",
		string(saved[:len(saved)/2]):                                      "damaged",
	} {
		if err := os.WriteFile(ring.path("alice"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := ring.Unlock("alice")
		wantError(t, err, want)
	}
}

func TestPublicKeysShareTheNamesAndCannotSign(t *testing.T) {
	ring, _ := Open(t.TempDir(), "test", nil)
	treasury := slices.Concat([]byte{2}, devnet.Key(1).PublicKey(), devnet.Key(2).PublicKey())
	for name, key := range map[string][]byte{"treasury": treasury, "bo": devnet.Key(2).PublicKey()} {
		if _, err := ring.AddPublic(name, key); err != nil {
			t.Fatal(err)
		}
	}
	_, err := ring.Add("bo", devnet.Key(3))
	wantError(t, err, "exists already")
	_, err = ring.Unlock("bo")
	wantError(t, err, "only the public key")
	_, err = ring.AddPublic("nobody", append([]byte{2}, make([]byte, 32)...))
	wantError(t, err, "no point")
	wantError(t, ring.Rename("bo", "treasury"), "exists already")
	if err := ring.Rename("treasury", "vault"); err != nil {
		t.Fatal(err)
	}
	if all, err := ring.List(); err != nil || len(all) != 2 || all[0].Kind() != "offline" || all[1].Name != "vault" || all[1].Multisig().Threshold != 2 {
		t.Errorf("listed %v, %v", all, err)
	}
	if entry, err := ring.Find(devnet.Address(2), devnet.Prefix); err != nil || entry.Name != "dev2" {
		t.Errorf("the address finds %v, %v, and not the key that can sign", entry, err)
	}
}
