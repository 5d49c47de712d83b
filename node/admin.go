package node

import (
	"context"
	"io"

	"github.com/dittochain/ditto/node/internal/admin"
)

// InitOptions describe a new home. With GenesisFile it joins that network as a follower. With
// ChainID it founds a chain of which it is the only validator. With neither it waits for a genesis.
type InitOptions struct {
	Home string
	Name string

	GenesisFile string

	ChainID, Prefix, Denom string
	Address                string            // where followers dial this validator
	Balances               map[string]string // coins such as "5ustake", by address
	Authority, Payout      string            // addresses, which may be empty
	Capabilities           []string          // that a code may require, beyond the built-in ones
}

// Init writes a home with a new identity and an empty record of what it has signed.
func Init(options InitOptions) error { return InitFrom(context.Background(), options, nil) }

// Testnet writes the development chain for validators on this machine, in out/node0, out/node1 and
// so on. Node i listens for peers at basePort+10i, and for clients at the port after that.
func Testnet(out string, validators, basePort int) error {
	return TestnetFrom(context.Background(), TestnetOptions{Out: out, Validators: validators, BasePort: basePort}, nil)
}

// DraftChange writes the terms in force to a new file as those of the next epoch, ready to be edited.
func DraftChange(homeDir, file string) error { return admin.DraftChange(homeDir, file) }

// DescribeChange checks the change in a file and returns what it does, a line for each difference.
func DescribeChange(homeDir, file string) ([]string, error) {
	return admin.DescribeChange(homeDir, file)
}

// ApproveChange has the validator in a home approve the change in a file, in place of any earlier
// one. It returns what DescribeChange does.
func ApproveChange(homeDir, file string) ([]string, error) { return admin.ApproveChange(homeDir, file) }

// Recover lets a stopped validator that has lost its signing record make a new one. At its next
// start it stays silent until a quorum of the others has answered, and the chain is past all that
// it could have signed. No other instance with its keys may run, then or later.
func Recover(ctx context.Context, options Options) error {
	node, err := options.load()
	if err != nil {
		return err
	}
	return admin.Recover(ctx, node)
}

// Difference is the first key on which a node's state and the certified one disagree.
type Difference struct {
	Height       uint64
	Key          []byte // nil if the states agree, so that the results differ
	Ours, Theirs []byte // nil if the key is absent
}

// Compare looks into a node that has stopped because its state differs from a certificate. It fetches
// the certified state from the validator named peer, or from any if that is empty.
func Compare(ctx context.Context, options Options, peer string) (Difference, error) {
	node, err := options.load()
	if err != nil {
		return Difference{}, err
	}
	difference, err := admin.Compare(ctx, node, peer)
	return Difference(difference), err
}

// ExportSnapshot writes the last certified state of a node that is not running, and returns its height.
// A snapshot holds no keys and nothing of what the node has signed.
func ExportSnapshot(ctx context.Context, options Options, w io.Writer) (height uint64, err error) {
	node, err := options.load()
	if err != nil {
		return 0, err
	}
	return admin.ExportSnapshot(ctx, node, w)
}

// ImportSnapshot verifies a snapshot and makes it the state of a node that is not running and is
// behind it. It returns the snapshot's height.
func ImportSnapshot(ctx context.Context, options Options, r io.Reader) (height uint64, err error) {
	node, err := options.load()
	if err != nil {
		return 0, err
	}
	return admin.ImportSnapshot(ctx, node, r)
}
