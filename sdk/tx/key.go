package tx

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
	"github.com/tyler-smith/go-bip39"
	"golang.org/x/crypto/ripemd160" //nolint:staticcheck // Cosmos addresses are defined by it.

	"github.com/dittochain/ditto/sdk/internal/bech32"
)

const hardened = 1 << 31

// Key is a secp256k1 private key. It is safe from many goroutines, and printing it shows no secret.
type Key struct {
	private *secp256k1.PrivateKey
	public  [33]byte
	address [20]byte
}

// NewKey returns the key with the given 32-byte secret.
func NewKey(secret []byte) (*Key, error) {
	var scalar secp256k1.ModNScalar
	if len(secret) != 32 || scalar.SetByteSlice(secret) || scalar.IsZero() {
		return nil, errors.New("a secret key is 32 bytes, above zero and below the order of secp256k1")
	}
	key := &Key{private: secp256k1.NewPrivateKey(&scalar)}
	key.public = [33]byte(key.private.PubKey().SerializeCompressed())
	key.address = AccountAddress(key.public[:])
	return key, nil
}

// AccountAddress returns the address of the account that a compressed public key controls.
func AccountAddress(publicKey []byte) (address [20]byte) {
	digest := sha256.Sum256(publicKey)
	h := ripemd160.New()
	h.Write(digest[:])
	h.Sum(address[:0])
	return address
}

// Secret returns what NewKey takes.
func (k *Key) Secret() []byte { return k.private.Serialize() }

// PublicKey returns the compressed public key.
func (k *Key) PublicKey() []byte {
	public := k.public
	return public[:]
}

// Address returns the account's address on a chain with the given prefix.
func (k *Key) Address(prefix string) string { return EncodeAddress(prefix, k.address[:]) }

// Sign signs the SHA-256 of message. It returns R and a low S, 64 bytes, the same each time.
func (k *Key) Sign(message []byte) []byte {
	digest := sha256.Sum256(message)
	return ecdsa.SignCompact(k.private, digest[:], true)[1:]
}

// Format keeps the secret out of logs.
func (k *Key) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "key %X", k.public) }

// NewMnemonic returns 24 random BIP-39 words.
func NewMnemonic() string {
	var entropy [32]byte
	_, _ = rand.Read(entropy[:]) // never fails
	mnemonic, err := bip39.NewMnemonic(entropy[:])
	if err != nil {
		panic(err)
	}
	return mnemonic
}

// HDPath returns the path of a wallet's account with the given index, m/44'/118'/0'/0/index.
func HDPath(index uint32) string { return fmt.Sprintf("m/44'/118'/0'/0/%d", index) }

// KeyFromMnemonic derives the key at a BIP-32 path, usually HDPath(0), from English BIP-39 words.
// Capitals and extra white space do not matter. Errors never repeat a word.
func KeyFromMnemonic(mnemonic, path string) (*Key, error) {
	return KeyFromProtectedMnemonic(mnemonic, "", path)
}

// KeyFromProtectedMnemonic is KeyFromMnemonic with a BIP-39 passphrase. Each passphrase gives other keys, so a wrong one is no error.
func KeyFromProtectedMnemonic(mnemonic, passphrase, path string) (*Key, error) {
	steps, err := parsePath(path)
	if err != nil {
		return nil, err
	}
	mnemonic, err = cleanMnemonic(mnemonic)
	if err != nil {
		return nil, err
	}
	return derive(bip39.NewSeed(mnemonic, passphrase), steps)
}

func cleanMnemonic(mnemonic string) (string, error) {
	words := strings.Fields(strings.ToLower(strings.TrimPrefix(mnemonic, "\ufeff")))
	if n := len(words); n < 12 || n > 24 || n%3 != 0 {
		return "", fmt.Errorf("invalid mnemonic: it has %d words, expected 12, 15, 18, 21 or 24", n)
	}
	for i, word := range words {
		if _, ok := bip39.GetWordIndex(word); !ok {
			return "", fmt.Errorf("invalid mnemonic: word %d is not in the English BIP-39 list", i+1)
		}
	}
	mnemonic = strings.Join(words, " ")
	if _, err := bip39.EntropyFromMnemonic(mnemonic); err != nil {
		return "", errors.New("invalid mnemonic: wrong checksum; a word is wrong or out of order")
	}
	return mnemonic, nil
}

func parsePath(path string) ([]uint32, error) {
	invalid := fmt.Errorf("invalid HD path %s: write it like %s", bech32.Quote(path), HDPath(0))
	rest, rooted := strings.CutPrefix(strings.TrimSpace(path), "m/")
	if !rooted && strings.Count(rest, "/") != 4 { // the Cosmos SDK's tools leave it out of a whole BIP-44 path
		return nil, invalid
	}
	var steps []uint32
	for part := range strings.SplitSeq(rest, "/") {
		number, isHardened := strings.CutSuffix(part, "'")
		step, err := strconv.ParseUint(number, 10, 31)
		if err != nil {
			return nil, invalid
		}
		if isHardened {
			step |= hardened
		}
		steps = append(steps, uint32(step))
	}
	return steps, nil
}

// derive walks BIP-32's private derivation from a seed.
func derive(seed []byte, steps []uint32) (*Key, error) {
	secret, chainCode := hmacHalves([]byte("Bitcoin seed"), seed)
	key, err := NewKey(secret)
	for _, step := range steps {
		if err != nil {
			break
		}
		parent := key.PublicKey()
		if step >= hardened {
			parent = append([]byte{0}, key.Secret()...)
		}
		secret, chainCode = hmacHalves(chainCode, binary.BigEndian.AppendUint32(parent, step))
		var tweak secp256k1.ModNScalar
		if tweak.SetByteSlice(secret) {
			return nil, errors.New("this HD path has no key; take the next index")
		}
		child := tweak.Add(&key.private.Key).Bytes()
		key, err = NewKey(child[:])
	}
	return key, err
}

func hmacHalves(key, data []byte) (left, right []byte) {
	mac := hmac.New(sha512.New, key)
	mac.Write(data)
	sum := mac.Sum(nil)
	return sum[:32], sum[32:]
}
