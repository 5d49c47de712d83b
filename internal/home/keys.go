package home

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/dittochain/ditto/internal/crypto/threshold"
)

type keyFile struct {
	Version int    `json:"version"`
	Secret  []byte `json:"secret"`
}

func (d Dir) identityFile() string { return d.join("keys", "identity.json") }

func (d Dir) shareFile(epoch uint64) string {
	return d.join("keys", fmt.Sprintf("share-%d.json", epoch))
}

func writeSecret(path string, secret []byte) error {
	return WriteJSON(path, keyFile{Version: formatVersion, Secret: secret}, 0o600)
}

func readSecret(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.Mode().Perm()&0o077 != 0 {
		return nil, fmt.Errorf("others can read the key in %s: run 'chmod 600' on it", path)
	}
	var file keyFile
	err = ReadJSON(path, &file)
	return file.Secret, err
}

// writeIdentity stores the node's key.
func (d Dir) writeIdentity(key ed25519.PrivateKey) error {
	return writeSecret(d.identityFile(), key.Seed())
}

// Identity reads the node's key.
func (d Dir) Identity() (ed25519.PrivateKey, error) {
	seed, err := readSecret(d.identityFile())
	if err != nil {
		return nil, err
	}
	if len(seed) != ed25519.SeedSize {
		return nil, fmt.Errorf("%s: the secret must be %d bytes", d.identityFile(), ed25519.SeedSize)
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

// WriteShare stores a validator's share for an epoch.
func (d Dir) WriteShare(epoch uint64, share *threshold.Share) error {
	return writeSecret(d.shareFile(epoch), share.Bytes())
}

// Share reads a validator's share for an epoch. It returns nil if there is none.
func (d Dir) Share(epoch uint64) (*threshold.Share, error) {
	secret, err := readSecret(d.shareFile(epoch))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	share, err := threshold.ParseShare(secret)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.shareFile(epoch), err)
	}
	return share, nil
}

// AdoptShare returns the stored share that has this public key, or nil, and files it under an epoch.
// It erases every share of an earlier epoch: a quorum of those could still sign.
func (d Dir) AdoptShare(epoch uint64, key *threshold.PublicKey) (adopted *threshold.Share, err error) {
	files, err := os.ReadDir(d.join("keys"))
	if err != nil {
		return nil, err
	}
	var retired []uint64
	for _, file := range files {
		var number uint64
		if _, err := fmt.Sscanf(file.Name(), "share-%d.json", &number); err != nil || number > epoch {
			continue
		}
		share, err := d.Share(number)
		if err != nil {
			return nil, err
		}
		if share != nil && key != nil && share.PublicKey().Equal(key) {
			adopted = share
		}
		if number < epoch {
			retired = append(retired, number)
		}
	}
	// A change that keeps the shares carries this one over.
	if adopted != nil && len(retired) > 0 {
		err = d.WriteShare(epoch, adopted)
	}
	for i := 0; err == nil && i < len(retired); i++ {
		err = erase(d.shareFile(retired[i]))
	}
	return adopted, err
}

// erase unlinks a file and then overwrites it, so that a crash never leaves a damaged one.
func erase(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if err = os.Remove(path); err == nil {
		_, err = file.Write(make([]byte, 4096))
	}
	return errors.Join(err, file.Sync(), file.Close())
}
