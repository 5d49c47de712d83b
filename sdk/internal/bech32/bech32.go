// Package bech32 spells addresses as BIP-173 does. It needs the standard library alone.
package bech32

import (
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

// Encode returns the prefix, a separator, and the address and its checksum in base 32.
func Encode(prefix string, address []byte) string {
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

// Decode reverses Encode for 20 or 32 bytes, and accepts no other spelling.
func Decode(prefix, text string) ([]byte, error) {
	address, fault := decode(prefix, text)
	if fault != "" {
		return nil, fmt.Errorf("invalid address %s: %s", Quote(text), fault)
	}
	return address, nil
}

func decode(prefix, text string) (address []byte, fault string) {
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
		return fmt.Sprintf("wrong prefix %s, expected %q", Quote(text[:separator]), prefix)
	}
	for i := len(prefix) + 1; i < len(text); i++ {
		if digitOf[text[i]] < 0 {
			return fmt.Sprintf("character %d, %s, is not used in bech32", i+1, Quote(text[i:i+1]))
		}
	}
	return "it is too short"
}

// Quote shows a user's text in an error. The VM passes these errors to contracts, so the result is
// short and does not depend on the toolchain's Unicode tables.
func Quote(text string) string { return fmt.Sprintf("%+.140q", text) }
