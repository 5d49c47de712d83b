package contracttest

import (
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"strings"

	"github.com/dittochain/ditto/sdk/contract"
)

const (
	prefix        = "wasm"
	accountBytes  = 20
	contractBytes = 32
	alphabet      = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
	checksumChars = 6
)

var digits = base32.NewEncoding(alphabet).WithPadding(base32.NoPadding)

func newAddress(size int, seeds ...any) contract.Address {
	sum := sha256.Sum256(fmt.Appendf(nil, "%#v", seeds))
	return contract.Address(bech32(sum[:size]))
}

// validateAddress accepts the one spelling that bech32 writes.
func validateAddress(text string) error {
	body, ok := strings.CutPrefix(text, prefix+"1")
	if !ok || len(body) < checksumChars {
		return errors.New(`it must start with "` + prefix + `1"`)
	}
	data, err := digits.DecodeString(body[:len(body)-checksumChars])
	if err != nil || len(data) != accountBytes && len(data) != contractBytes || bech32(data) != text {
		return errors.New("a character is mistyped or missing")
	}
	return nil
}

// bech32 spells data as BIP-173 does.
func bech32(data []byte) string {
	body := digits.EncodeToString(data)
	sum := uint32(1)
	feed := func(text string, value func(byte) byte) {
		for _, char := range []byte(text) {
			top := sum >> 25
			sum = sum&0x1ffffff<<5 ^ uint32(value(char))
			for bit, generator := range []uint32{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3} {
				sum ^= generator * (top >> bit & 1)
			}
		}
	}
	feed(prefix+"\x00", func(char byte) byte { return char >> 5 })
	feed(prefix, func(char byte) byte { return char & 31 })
	feed(body+"qqqqqq", func(char byte) byte { return byte(strings.IndexByte(alphabet, char)) })
	for i := range checksumChars {
		body += string(alphabet[(sum^1)>>(25-5*i)&31])
	}
	return prefix + "1" + body
}
