package home

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"

	"github.com/dittochain/ditto/internal/format/chain"
)

// Node is what a home says of the node that runs in it.
type Node struct {
	Dir         Dir
	Config      Config
	Genesis     *Genesis
	GenesisHash chain.Hash // kept, since it reads every balance
	Identity    ed25519.PrivateKey
}

// Load reads a home without opening its databases. settings override config.toml.
func (d Dir) Load(settings map[string]string) (n *Node, err error) {
	n = &Node{Dir: d}
	if n.Config, err = d.ReadConfig(settings); err != nil {
		return nil, err
	}
	if n.Genesis, err = ReadGenesis(d.GenesisFile()); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no genesis.json: copy in the network's, or found one with 'dittod ceremony'", d)
	} else if err != nil {
		return nil, err
	}
	n.GenesisHash = n.Genesis.Hash()
	if n.Identity, err = d.Identity(); err != nil {
		return nil, err
	}
	return n, nil
}

// PublicKey returns what peers know the node by.
func (n *Node) PublicKey() ed25519.PublicKey { return n.Identity.Public().(ed25519.PublicKey) }
