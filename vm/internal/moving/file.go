// Package moving turns what `wasmd export` writes into a chain's first state, and a state into such an export.
//
// Each module reads and writes its own section. This package has the frame around those, and the coins of the
// Cosmos SDK's modules that Ditto lacks. An import only moves coins, so the supply stays what the file says.
package moving

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module/auth"
)

const (
	// formatVersion is that of the member "ditto", which says what wasmd's form has no place for.
	formatVersion = 1

	// maxChainIDs bounds the line of chains that a state has moved through.
	maxChainIDs = 256
)

// Origin is what an export says of its chain.
type Origin struct {
	ChainIDs      []string // those that the state has had, the latest last
	Time          time.Time
	InitialHeight uint64 // of the next block
	Prefix, Denom string // empty if the file does not tell
}

// File is an export that is valid JSON.
type File struct {
	Origin
	json *jsonfile.File
}

// Open reads an export, which may be gzipped, into a temporary copy. Once ctx ends, so does all work on it.
func Open(ctx context.Context, input io.Reader, temporary jsonfile.Disk) (*File, error) {
	json, err := jsonfile.Read(ctx, input, temporary)
	if err != nil {
		return nil, err
	}
	f, root := &File{json: json}, json.Root()
	state, own := root.Need("app_state"), root.Get("ditto")
	if version := own.Get("version").Uint(); version > formatVersion {
		own.Fail("it has format version %d and this dittod reads %d: use a newer dittod", version, formatVersion)
	}
	f.readChainIDs(own.Get("earlier_chain_ids"), root.Need("chain_id"))
	moment, height := root.Need("genesis_time"), root.Need("initial_height")
	if f.Time, _ = textfile.ParseTime(moment.Text()); f.Time.UTC().Year() < 1970 || f.Time.Year() > 2200 {
		moment.Fail("%.40q must be a time such as 2030-01-31T12:00:00Z", moment.Text())
	}
	if f.Time, f.InitialHeight = f.Time.UTC(), max(height.Uint(), 1); f.InitialHeight > chain.MaxInitialHeight {
		height.Fail("it must be at most 2^52")
	}
	f.Prefix = cmp.Or(own.Get("prefix").Text(), firstPrefix(state))
	f.Denom = cmp.Or(own.Get("fee_denom").Text(), state.Get("staking").Get("params").Get("bond_denom").Text())
	return f, json.Err()
}

func (f *File) readChainIDs(earlier, latest *jsonfile.Value) {
	add := func(v *jsonfile.Value) {
		id := v.Text()
		if id == "" || len(id) > 50 {
			v.Fail("a chain id has 1 to 50 characters")
		}
		if f.ChainIDs = append(slices.DeleteFunc(f.ChainIDs, func(old string) bool { return old == id }), id); len(f.ChainIDs) > maxChainIDs {
			v.Fail("there are more than %d chain ids", maxChainIDs)
		}
	}
	for item := range earlier.Items() {
		add(item)
	}
	add(latest)
}

func firstPrefix(state *jsonfile.Value) string {
	for account := range state.Need("auth").Need("accounts").Items() {
		return prefixOf(auth.BaseOf(account).Need("address").Text())
	}
	return ""
}

func prefixOf(address string) string {
	return schema.LowerAddress(address)[:max(strings.LastIndexByte(schema.LowerAddress(address), '1'), 0)]
}
