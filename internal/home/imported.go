package home

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
)

// Imported names the state that a chain has taken over from another. The genesis's balances add to it.
type Imported struct {
	ChainIDs      []string  `json:"chain_ids"` // those that the state has had, the latest last
	Time          time.Time `json:"time"`      // of the export
	InitialHeight uint64    `json:"initial_height"`
	Heir          string    `json:"heir,omitempty"`       // of what would have had no owner; another node needs it to repeat the import
	LeftCodes     []uint64  `json:"left_codes,omitempty"` // likewise
	SHA256        string    `json:"sha256"`               // of genesis.state, in hex
}

// Height returns the height before the first block.
func (g *Genesis) Height() uint64 {
	if g.Imported == nil {
		return 0
	}
	return g.Imported.InitialHeight - 1
}

// Hash returns SHA256, once the genesis has been checked.
func (im *Imported) Hash() (hash chain.Hash) {
	decoded, _ := hex.DecodeString(im.SHA256)
	copy(hash[:], decoded)
	return hash
}

func (im *Imported) trim() {
	if im == nil {
		return
	}
	trim(&im.Heir, &im.SHA256)
	for i := range im.ChainIDs {
		trim(&im.ChainIDs[i])
	}
}

func (g *Genesis) checkImported() error {
	im := g.Imported
	if im == nil {
		return nil
	}
	decoded, err := hex.DecodeString(im.SHA256)
	switch {
	case !g.Rules.Has(rules.ImportedState) || g.Version < versionWithRules:
		return errors.New(`an imported state needs "version" and "rules" of 2 or more`)
	case err != nil || len(decoded) != sha256.Size:
		return errors.New("imported.sha256 must be 64 hex digits")
	case im.InitialHeight < 1 || im.InitialHeight > chain.MaxInitialHeight:
		return errors.New("imported.initial_height must be from 1 to 2^52")
	case len(im.ChainIDs) == 0:
		return errors.New("imported.chain_ids must name the chain that was exported")
	// A signature covers the chain id, the sequence and the account number, and here every account has number 0.
	// The development chain's keys are public anyway.
	case slices.Contains(im.ChainIDs, g.ChainID) && g.ChainID != devnet.ChainID:
		return fmt.Errorf("this state has had the chain id %q, so transactions signed for that chain could run again here: choose a new one", g.ChainID)
	case im.Time.Year() < 1970 || g.Time.Before(im.Time):
		return fmt.Errorf("genesis_time must not be before the export's, %s", im.Time.Format(time.RFC3339Nano))
	case im.Heir != "":
		if _, err := tx.DecodeAddress(g.Prefix, im.Heir); err != nil {
			return fmt.Errorf("heir: %w", err)
		}
	}
	return nil
}

// appendTo adds nothing for a chain that began empty, whose hash is as it always was.
func (im *Imported) appendTo(b []byte) []byte {
	if im == nil {
		return b
	}
	b = codec.AppendBytes(codec.AppendBytes(codec.AppendBytes(b, "imported"), strings.ToLower(im.SHA256)), im.Heir)
	b = codec.AppendUint(codec.AppendUint(b, im.InitialHeight), uint64(im.Time.UnixNano()))
	for _, id := range im.ChainIDs {
		b = codec.AppendBytes(b, id)
	}
	return b
}
