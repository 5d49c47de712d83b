package keyring

import (
	"bytes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/blowfish" //nolint:staticcheck // bcrypt is defined by it.
	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/nacl/secretbox"

	"github.com/dittochain/ditto/sdk/tx"
)

// wasmd's armour is PEM with OpenPGP's checksum, around a key in amino's encoding.
const (
	armourType  = "TENDERMINT PRIVATE KEY"
	aminoSecret = "\xe1\xb0\xf7\x9b\x20"
	saltBytes   = 16
)

var (
	checksumLine = regexp.MustCompile(`(?m)^=[A-Za-z0-9+/]{4}\n`)
	strayBlanks  = regexp.MustCompile(`(?m)^[ \t]+|[ \t]+$`)
)

// Armour returns a key as `wasmd keys export` does.
func Armour(key *tx.Key, passphrase string) ([]byte, error) {
	if err := checkPassphrase(passphrase); err != nil {
		return nil, err
	}
	salt := random(saltBytes)
	aead, nonce := armourCipher(passphrase, salt)
	sealed := aead.Seal(nil, nonce, append([]byte(aminoSecret), key.Secret()...), nil)
	text := pem.EncodeToMemory(&pem.Block{
		Type: armourType, Headers: map[string]string{"kdf": "argon2", "salt": fmt.Sprintf("%X", salt), "type": "secp256k1"}, Bytes: sealed,
	})
	return bytes.Replace(text, []byte("-----END"), []byte("="+base64.StdEncoding.EncodeToString(crc24(sealed))+"\n-----END"), 1), nil
}

// armourCipher returns a nonce of zeros, which is safe since each salt is new.
func armourCipher(passphrase string, salt []byte) (_ cipher.AEAD, nonce []byte) {
	aead, _ := chacha20poly1305.New(argon2.IDKey([]byte(passphrase), salt, 1, 64<<10, 4, chacha20poly1305.KeySize)) // the size is right
	return aead, make([]byte, aead.NonceSize())
}

func crc24(data []byte) []byte {
	sum := uint32(0xB704CE)
	for _, b := range data {
		sum ^= uint32(b) << 16
		for range 8 {
			if sum <<= 1; sum&(1<<24) != 0 {
				sum ^= 0x1864CFB
			}
		}
	}
	return []byte{byte(sum >> 16), byte(sum >> 8), byte(sum)}
}

// Unarmour reads what Armour or any version of wasmd wrote. It asks for the passphrase only if the text is an armour.
func Unarmour(text []byte, ask func() (string, error)) (*tx.Key, error) {
	block, _ := pem.Decode(checksumLine.ReplaceAll(strayBlanks.ReplaceAll(text, nil), nil)) // the cipher checks more than the checksum does
	if block == nil || block.Type != armourType {
		return nil, errors.New("it holds no whole " + armourType + ", as 'keys export' prints one; for a key in hex, use 'keys import-hex'")
	}
	open := map[string]func(passphrase string, salt, sealed []byte) []byte{"argon2": openArgon2, "bcrypt": openBcrypt}[block.Headers["kdf"]]
	salt, err := hex.DecodeString(block.Headers["salt"])
	switch kind := block.Headers["type"]; {
	case kind != "" && kind != "secp256k1":
		return nil, fmt.Errorf("it holds a key of the type %+.40q, and accounts have secp256k1 keys", kind)
	case open == nil || err != nil || len(salt) != saltBytes:
		return nil, errors.New("its kdf must be argon2 or bcrypt, and its salt 32 hexadecimal digits")
	}
	passphrase, err := ask()
	if err != nil {
		return nil, err
	}
	secret, opened := bytes.CutPrefix(open(passphrase, salt, block.Bytes), []byte(aminoSecret))
	if !opened {
		return nil, errors.New("the passphrase is wrong, or the file was altered")
	}
	return tx.NewKey(secret)
}

func openArgon2(passphrase string, salt, sealed []byte) []byte {
	aead, nonce := armourCipher(passphrase, salt)
	plain, _ := aead.Open(nil, nonce, sealed, nil)
	return plain
}

// openBcrypt reads the armour of the Cosmos SDK up to 0.47.
func openBcrypt(passphrase string, salt, sealed []byte) []byte {
	const nonceBytes = 24
	if len(sealed) < nonceBytes {
		return nil
	}
	key := sha256.Sum256(bcrypt(passphrase, salt))
	plain, _ := secretbox.Open(nil, sealed[nonceBytes:], (*[nonceBytes]byte)(sealed), &key)
	return plain
}

// bcrypt is here because Go's own takes no salt.
func bcrypt(passphrase string, salt []byte) []byte {
	const cost = 12
	key := append([]byte(passphrase), 0)
	state, _ := blowfish.NewSaltedCipher(key, salt) // the key is not empty
	for range 1 << cost {
		blowfish.ExpandKey(key, state)
		blowfish.ExpandKey(salt, state)
	}
	digest := []byte("OrpheanBeholderScryDoubt")
	for round := range 64 * 3 {
		block := digest[round%3*blowfish.BlockSize:]
		state.Encrypt(block, block)
	}
	digits := base64.NewEncoding("./ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789").WithPadding(base64.NoPadding)
	return fmt.Appendf(nil, "$2a$%d$%s%s", cost, digits.EncodeToString(salt), digits.EncodeToString(digest[:23]))
}
