package tx

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strings"
)

const (
	alphabet        = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
	checksumLength  = 6
	maxAddressChars = 128
	accountBytes    = 20
	contractBytes   = 32
)

// digitOf inverts alphabet. Other characters give -1.
var digitOf = func() (table [256]int8) {
	for c := range table {
		table[c] = int8(strings.IndexByte(alphabet, byte(c)))
	}
	return table
}()

// feedback is the generator of BIP-173, multiplied out for each value of the checksum's top five bits.
var feedback = func() (table [32]uint32) {
	for top := range table {
		for bit, g := range [5]uint32{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3} {
			if top>>bit&1 == 1 {
				table[top] ^= g
			}
		}
	}
	return table
}()

// checksum is the running bech32 checksum, 30 bits wide.
type checksum uint32

func (c checksum) add(digit byte) checksum {
	return (c&(1<<25-1))<<5 ^ checksum(digit) ^ checksum(feedback[c>>25&31])
}

func checksumOf(prefix string) checksum {
	c := checksum(1)
	for i := range len(prefix) {
		c = c.add(prefix[i] >> 5)
	}
	c = c.add(0)
	for i := range len(prefix) {
		c = c.add(prefix[i] & 31)
	}
	return c
}

// EncodeAddress spells an address in bech32, such as "wasm1...".
func EncodeAddress(prefix string, address []byte) string {
	var buffer [maxAddressChars]byte
	out := append(append(buffer[:0], prefix...), '1')
	sum := checksumOf(prefix)
	var pending, bits uint
	for _, b := range address {
		pending, bits = pending<<8|uint(b), bits+8
		for bits >= 5 {
			bits -= 5
			digit := byte(pending >> bits & 31)
			out, sum = append(out, alphabet[digit]), sum.add(digit)
		}
	}
	if bits > 0 {
		digit := byte(pending << (5 - bits) & 31)
		out, sum = append(out, alphabet[digit]), sum.add(digit)
	}
	for range checksumLength {
		sum = sum.add(0)
	}
	sum ^= 1
	for shift := 5 * (checksumLength - 1); shift >= 0; shift -= 5 {
		out = append(out, alphabet[sum>>shift&31])
	}
	return string(out)
}

// DecodeAddress returns the 20 bytes of an account's address or the 32 of a contract's. It accepts only
// what EncodeAddress writes, so an address has one spelling. The error says which part is wrong.
func DecodeAddress(prefix, text string) ([]byte, error) {
	address, fault := decodeAddress(prefix, text)
	if fault != "" {
		return nil, fmt.Errorf("invalid address %s: %s", quote(text), fault)
	}
	return address, nil
}

func decodeAddress(prefix, text string) (address []byte, fault string) {
	if len(text) > maxAddressChars {
		return nil, "it is too long"
	}
	digits, ok := strings.CutPrefix(text, prefix)
	if !ok || len(digits) <= checksumLength || digits[0] != '1' {
		return nil, spellingFault(prefix, text)
	}
	digits = digits[1:]
	address = make([]byte, 0, len(digits)*5/8)
	sum := checksumOf(prefix)
	var pending, bits uint
	for i := range len(digits) {
		digit := digitOf[digits[i]]
		if digit < 0 {
			return nil, spellingFault(prefix, text)
		}
		sum = sum.add(byte(digit))
		if i >= len(digits)-checksumLength {
			continue
		}
		if pending, bits = pending<<5|uint(digit), bits+5; bits >= 8 {
			bits -= 8
			address = append(address, byte(pending>>bits))
		}
	}
	switch {
	case sum != 1:
		return nil, "wrong checksum; a character is mistyped or missing"
	case bits >= 5 || pending&(1<<bits-1) != 0:
		return nil, "wrong padding"
	case len(address) != accountBytes && len(address) != contractBytes:
		return nil, fmt.Sprintf("it holds %d bytes, expected %d or %d", len(address), accountBytes, contractBytes)
	}
	return address, ""
}

// spellingFault explains why text is not the prefix, a separator and enough bech32 digits.
func spellingFault(prefix, text string) string {
	separator := strings.LastIndexByte(text, '1')
	switch {
	case text == "":
		return "it is empty"
	case strings.ContainsAny(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"):
		return "it must be in lower case"
	case strings.ContainsAny(text, " \t\r\n"):
		return "it contains white space"
	case separator <= 0:
		return fmt.Sprintf("it must start with %q", prefix+"1")
	case !strings.HasPrefix(text, prefix+"1"):
		return fmt.Sprintf("wrong prefix %s, expected %q", quote(text[:separator]), prefix)
	}
	for i := len(prefix) + 1; i < len(text); i++ {
		if digitOf[text[i]] < 0 {
			return fmt.Sprintf("character %d, %s, is not used in bech32", i+1, quote(text[i:i+1]))
		}
	}
	return "it is too short"
}

// quote shows a user's text in an error. The VM passes these errors to contracts, so the result is
// short and does not depend on the toolchain's Unicode tables.
func quote(text string) string { return fmt.Sprintf("%+.140q", text) }

// ContractAddress returns the address that Instantiate gives to a chain's nth such contract, counting from 1.
func ContractAddress(codeID, n uint64) []byte {
	return moduleAddress(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, codeID), n))
}

// PredictAddress returns the address that Instantiate2 gives. The checksum is the SHA-256 of the
// uncompressed code; msg is nil unless FixMsg is set.
func PredictAddress(checksum, creator, salt, msg []byte) []byte {
	var key []byte
	for _, part := range [][]byte{checksum, creator, salt, msg} {
		key = append(binary.BigEndian.AppendUint64(key, uint64(len(part))), part...)
	}
	return moduleAddress(key)
}

func moduleAddress(key []byte) []byte {
	kind := sha256.Sum256([]byte("module"))
	sum := sha256.Sum256(append(append(kind[:], "wasm\x00"...), key...))
	return sum[:]
}
