package comet

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"strconv"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/version"
)

const (
	// dialect is the version that status reports. CosmJS picks its decoders by it.
	dialect       = "0.38.0"
	blockProtocol = "11"
	// AppProtocol is the version of the application's rules.
	AppProtocol = "1"
	// VotingPower is that of every validator.
	VotingPower = "1"
)

// Address names a node or a validator by its identity key.
func Address(identity ed25519.PublicKey) []byte {
	digest := sha256.Sum256(identity)
	return digest[:20]
}

// NodeInfo describes this node or a peer.
func NodeInfo(chainID, name, address string, identity ed25519.PublicKey) jsontext.Object {
	return jsontext.Object{
		"protocol_version": jsontext.Object{"p2p": "1", "block": blockProtocol, "app": AppProtocol},
		"id":               hex.EncodeToString(Address(identity)),
		"listen_addr":      "tcp://" + address,
		"network":          chainID,
		"version":          dialect,
		"channels":         "",
		"moniker":          cmp.Or(name, "unnamed"),
		"other":            jsontext.Object{"tx_index": "on", "rpc_address": "", "ditto_version": version.Number},
	}
}

// Key returns the members that every description of a validator has.
func Key(identity ed25519.PublicKey) jsontext.Object {
	return jsontext.Object{
		"address": fmt.Sprintf("%X", Address(identity)),
		"pub_key": jsontext.Object{"type": "tendermint/PubKeyEd25519", "value": []byte(identity)},
	}
}

// Peer describes a connected node. Typed clients insist on an IP address and on meters, which Ditto does not keep.
func Peer(chainID, name, address string, identity ed25519.PublicKey, outbound bool) jsontext.Object {
	host, _, _ := net.SplitHostPort(address)
	if net.ParseIP(host) == nil {
		host = net.IPv4zero.String()
	}
	meter := jsontext.Object{"Active": false, "Start": "1970-01-01T00:00:00Z", "Progress": 0}
	for _, figure := range []string{"Duration", "Idle", "Bytes", "Samples", "InstRate", "CurRate", "AvgRate", "PeakRate", "BytesRem", "TimeRem"} {
		meter[figure] = "0"
	}
	return jsontext.Object{
		"node_info": NodeInfo(chainID, name, address, identity), "is_outbound": outbound, "remote_ip": host,
		"connection_status": jsontext.Object{"Duration": "0", "SendMonitor": meter, "RecvMonitor": meter, "Channels": []any{}},
	}
}

// Validator describes a member of the set. A power of "0" tells that it has left.
func Validator(identity ed25519.PublicKey, power string) jsontext.Object {
	entry := Key(identity)
	entry["voting_power"], entry["proposer_priority"] = power, "0"
	return entry
}

// ConsensusParams describes an epoch's limits. Ditto's blocks have no room for evidence, but CometBFT's reader of
// a genesis refuses an age of 0.
func ConsensusParams(params *chain.Params) jsontext.Object {
	return jsontext.Object{
		"block":     jsontext.Object{"max_bytes": strconv.Itoa(params.MaxBlockBytes), "max_gas": strconv.FormatUint(params.MaxBlockGas, 10)},
		"evidence":  jsontext.Object{"max_age_num_blocks": "1", "max_age_duration": "1", "max_bytes": "0"},
		"validator": jsontext.Object{"pub_key_types": []string{"ed25519"}},
		"version":   jsontext.Object{"app": AppProtocol},
		"abci":      jsontext.Object{"vote_extensions_enable_height": "0"},
	}
}
