package keyring

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
)

// The Cosmos SDK has sealed 32 bytes of 7 under "correct horse", in each of its two ways.
const (
	sealedByBcrypt = `-----BEGIN TENDERMINT PRIVATE KEY-----
kdf: bcrypt
type: secp256k1
salt: 45BD31A6560BE874CADCC27A6D2D8314

Tj2087CgIhrWUMWpxKSlUOk24R06HhqCSOFCdPbnAhlIB/kKOsMFg/1T/pX8Se63
EL6+2Hep31ibc1SgcuGWKQPbDLqB6IVa5rVTUn4=
=pXTL
-----END TENDERMINT PRIVATE KEY-----`
	sealedByArgon2 = `-----BEGIN TENDERMINT PRIVATE KEY-----
kdf: argon2
salt: 110194E3200016C04EBDE7AFC7EF071A
type: secp256k1

0r4XpUUBByi4QG/a6qsMhLrPtc1bCzB3PYD6rxQv0q9lIGYG2JOVw1cQlRnZRnPw
w76F1/o=
=nfmC
-----END TENDERMINT PRIVATE KEY-----`
)

func saying(passphrase string) func() (string, error) {
	return func() (string, error) { return passphrase, nil }
}

func TestWasmdsArmourOpens(t *testing.T) {
	pasted := "Here is the key:\n  " + strings.ReplaceAll(sealedByArgon2, "\n", " \n  ") + "\n\n"
	for _, text := range []string{sealedByBcrypt, sealedByArgon2, pasted} {
		key, err := Unarmour([]byte(text), saying("correct horse"))
		if err != nil || !bytes.Equal(key.Secret(), bytes.Repeat([]byte{7}, 32)) {
			t.Errorf("got %v, %v from\n%s", key, err, text)
		}
	}
	_, err := Unarmour([]byte(sealedByArgon2), saying("wrong horse"))
	wantError(t, err, "passphrase is wrong")
	for text, want := range map[string]string{
		sealedByArgon2[:len(sealedByArgon2)-20]:                    "no whole",
		strings.Replace(sealedByArgon2, "secp256k1", "sr25519", 1): "sr25519",
		strings.Replace(sealedByArgon2, "salt: ", "salt: 00", 1):   "salt",
	} {
		_, err := Unarmour([]byte(text), nil)
		wantError(t, err, want)
	}
}

func TestArmourComesBackAndHasTheChecksumThatWasmdReads(t *testing.T) {
	text, err := Armour(devnet.Key(1), "correct horse")
	if err != nil {
		t.Fatal(err)
	}
	if key, err := Unarmour(text, saying("correct horse")); err != nil || !bytes.Equal(key.Secret(), devnet.Key(1).Secret()) {
		t.Errorf("got %v, %v", key, err)
	}
	block, _ := pem.Decode(checksumLine.ReplaceAll([]byte(sealedByArgon2), nil))
	if sum := "\n=" + base64.StdEncoding.EncodeToString(crc24(block.Bytes)) + "\n"; !strings.Contains(sealedByArgon2, sum) {
		t.Errorf("the checksum is %q", sum)
	}
	_, err = Armour(devnet.Key(1), "short")
	wantError(t, err, "at least 8")
}

func FuzzUnarmour(f *testing.F) {
	f.Add([]byte(sealedByArgon2))
	f.Add([]byte(sealedByBcrypt))
	f.Fuzz(func(t *testing.T, text []byte) {
		if key, err := Unarmour(text, func() (string, error) { return "", errors.New("no passphrase") }); key != nil || err == nil {
			t.Fatal("it opened without a passphrase")
		}
	})
}
