package comet

import (
	"cmp"
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
)

// blockProtocol and AppProtocol as numbers.
const blockVersion, appVersion = 11, 1

// None stands for bytes that Ditto does not have.
var None = []byte{}

// ValidText mends text that is not UTF-8, since protobuf's decoders would refuse the whole reply.
func ValidText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// Timestamp is a time in protobuf.
func Timestamp(t time.Time) *pb.Timestamp {
	return &pb.Timestamp{Seconds: t.Unix(), Nanos: int32(t.Nanosecond())}
}

// ProtoNodeInfo is NodeInfo in protobuf.
func ProtoNodeInfo(chainID, name, address string, identity ed25519.PublicKey) *pb.DefaultNodeInfo {
	return &pb.DefaultNodeInfo{
		ProtocolVersion: &pb.ProtocolVersion{P2P: 1, Block: blockVersion, App: appVersion}, DefaultNodeId: hex.EncodeToString(Address(identity)),
		ListenAddr: "tcp://" + address, Network: chainID, Version: dialect, Channels: None, Moniker: cmp.Or(name, "unnamed"),
		Other: &pb.DefaultNodeInfoOther{TxIndex: "on"},
	}
}

func protoID(hash []byte) *pb.BlockID {
	return &pb.BlockID{Hash: hash, PartSetHeader: &pb.PartSetHeader{Total: uint32(min(len(hash), 1)), Hash: hash}}
}

// Proto returns what Write writes, but for the transactions.
func (b *Block) Proto() (*pb.BlockID, *pb.Block) {
	parent := protoID(b.ParentHash[:])
	if b.First {
		parent = protoID(nil)
	}
	return protoID(b.Hash[:]), &pb.Block{
		Header: &pb.Header{
			Version: &pb.ConsensusVersion{Block: blockVersion, App: appVersion}, ChainId: b.ChainID, Height: int64(b.Height), Time: Timestamp(b.Time),
			LastBlockId: parent, AppHash: b.StateRoot[:], LastResultsHash: b.ResultsRoot[:], ProposerAddress: b.Proposer,
			LastCommitHash: None, DataHash: None, ValidatorsHash: None, NextValidatorsHash: None, ConsensusHash: None, EvidenceHash: None,
		},
		Data: new(pb.Data), Evidence: new(pb.EvidenceList), LastCommit: &pb.Commit{Height: int64(b.Height - 1), BlockId: parent},
	}
}

// SDKBlock returns a block that Proto made, with its proposer's address in bech32.
func SDKBlock(b *pb.Block, proposer string) *pb.SDKBlock {
	h := b.Header
	return &pb.SDKBlock{Data: b.Data, Evidence: b.Evidence, LastCommit: b.LastCommit, Header: &pb.SDKHeader{
		Version: h.Version, ChainId: h.ChainId, Height: h.Height, Time: h.Time,
		LastBlockId: h.LastBlockId, AppHash: h.AppHash, LastResultsHash: h.LastResultsHash, ProposerAddress: proposer,
		LastCommitHash: None, DataHash: None, ValidatorsHash: None, NextValidatorsHash: None, ConsensusHash: None, EvidenceHash: None,
	}}
}

// ProtoResult is a transaction's result in protobuf.
func ProtoResult(r *chain.TxResult) *pb.ExecTxResult {
	result := &pb.ExecTxResult{Code: r.Code, Codespace: r.Codespace, Data: r.Data, Log: ValidText(r.Log), GasWanted: int64(r.GasWanted), GasUsed: int64(r.GasUsed)}
	for _, event := range r.Events {
		attributes := make([]*pb.EventAttribute, len(event.Attributes))
		for i, a := range event.Attributes {
			attributes[i] = &pb.EventAttribute{Key: ValidText(a.Key), Value: ValidText(a.Value), Index: true}
		}
		result.Events = append(result.Events, &pb.Event{Type: ValidText(event.Type), Attributes: attributes})
	}
	return result
}

// TxResponse is a transaction with its result and its block's time, as the Cosmos SDK shows it.
func TxResponse(tx *chain.TxRecord, at time.Time) *pb.TxResponse {
	r := ProtoResult(&tx.Result)
	return &pb.TxResponse{
		Height: int64(tx.Height), Txhash: tx.Hash.String(), Codespace: r.Codespace, Code: r.Code, Data: fmt.Sprintf("%X", r.Data), RawLog: r.Log,
		GasWanted: r.GasWanted, GasUsed: r.GasUsed, Events: r.Events, Tx: &pb.Any{TypeUrl: pb.TypeTx, Value: tx.Tx}, Timestamp: at.UTC().Format(time.RFC3339),
	}
}

// ProtoConsensusParams is ConsensusParams in protobuf.
func ProtoConsensusParams(params *chain.Params) *pb.ConsensusParams {
	return &pb.ConsensusParams{
		Block:     &pb.BlockParams{MaxBytes: int64(params.MaxBlockBytes), MaxGas: int64(params.MaxBlockGas)},
		Evidence:  &pb.EvidenceParams{MaxAgeNumBlocks: 1, MaxAgeDuration: &pb.Duration{Nanos: 1}},
		Validator: &pb.ValidatorParams{PubKeyTypes: []string{"ed25519"}}, Version: &pb.VersionParams{App: appVersion}, Abci: new(pb.ABCIParams),
	}
}
