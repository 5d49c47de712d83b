package comet

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/dittochain/ditto/internal/version"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

const (
	// dialect is the version that status reports. CosmJS picks its decoders by it.
	dialect       = "0.38.0"
	blockProtocol = "11"
	// AppProtocol is the version of the application's rules.
	AppProtocol = "1"
)

// Address names a node or a validator by its identity key.
func Address(identity ed25519.PublicKey) []byte {
	digest := sha256.Sum256(identity)
	return digest[:20]
}

// NodeInfo describes this node or a peer.
func NodeInfo(chainID, name, address string, identity ed25519.PublicKey) jsonrpc.Object {
	return jsonrpc.Object{
		"protocol_version": jsonrpc.Object{"p2p": "1", "block": blockProtocol, "app": AppProtocol},
		"id":               hex.EncodeToString(Address(identity)),
		"listen_addr":      "tcp://" + address,
		"network":          chainID,
		"version":          dialect,
		"channels":         "",
		"moniker":          cmp.Or(name, "unnamed"),
		"other":            jsonrpc.Object{"tx_index": "on", "ditto_version": version.Number},
	}
}

// Key returns the members that every description of a validator has.
func Key(identity ed25519.PublicKey) jsonrpc.Object {
	return jsonrpc.Object{
		"address": fmt.Sprintf("%X", Address(identity)),
		"pub_key": jsonrpc.Object{"type": "tendermint/PubKeyEd25519", "value": []byte(identity)},
	}
}
