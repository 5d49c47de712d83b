package wasm

import (
	"encoding/json"
	"strings"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

// Limits on a message, as on wasmd.
const (
	maxLabelBytes      = 128
	maxSaltBytes       = 64
	maxAccessAddresses = 50
	maxPinsInMessage   = 50
)

func checkLength(name string, length, limit int) error {
	switch {
	case length == 0:
		return fault.Empty.New("%s: is required", name)
	case length > limit:
		return fault.Limit.New("%s: cannot be longer than %d bytes", name, limit)
	}
	return nil
}

func checkLabel(label string) error {
	switch err := checkLength("label", len(label), maxLabelBytes); {
	case err != nil:
		return err
	case label[0] == ' ' || label[len(label)-1] == ' ':
		return fault.Invalid.New("label: label must not start/end with whitespaces")
	case strings.ContainsFunc(label, unprintable):
		return fault.Invalid.New("label: label must have printable characters only")
	}
	return nil
}

// unprintable reports controls, odd spaces, invisible formatting and private use. unicode.IsPrint would
// make validity depend on the Go release.
func unprintable(r rune) bool {
	for _, span := range [...][2]rune{
		{0, 0x1f}, {0x7f, 0xa0}, {0xad, 0xad}, {0x61c, 0x61c}, {0x1680, 0x1680}, {0x180e, 0x180e}, {0x2000, 0x200f},
		{0x2028, 0x202f}, {0x205f, 0x206f}, {0x3000, 0x3000}, {0xe000, 0xf8ff}, {0xfeff, 0xfeff}, {0xfff0, 0xfffb},
		{0xfffe, 0xffff}, {0xe0000, 0xe00ff}, {0xf0000, 0x10ffff},
	} {
		if span[0] <= r && r <= span[1] {
			return true
		}
	}
	return false
}

// resolve completes an address. wasmd gives a bad one no code, and likewise bad funds.
func resolve(c *module.Checker, address *module.Address, name string) error {
	return c.Resolve(address, name, fault.Undefined)
}

func checkFunds(funds tx.Coins) error { return module.CheckCoins(funds, fault.Undefined) }

func checkCodeID(id uint64) error {
	if id == 0 {
		return fault.InvalidRequest.New("code id is required")
	}
	return nil
}

func checkJSON(msg []byte) error {
	if !json.Valid(msg) {
		return fault.Invalid.New("payload msg: it is not JSON")
	}
	return nil
}
