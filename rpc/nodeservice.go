package rpc

import (
	"cmp"
	"runtime"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/version"
	"github.com/dittochain/ditto/rpc/internal/comet"
	"github.com/dittochain/ditto/sdk/tx"
)

// sdkDialect is the version of the Cosmos SDK whose services these are. Explorers pick their routes by it.
const sdkDialect = "v0.54.0"

func (s *Server) getStatus(*call, *pb.StatusRequest) (pb.Message, error) {
	latest := s.latest()
	return &pb.StatusResponse{
		EarliestStoreHeight: s.archive.Earliest(), Height: latest.Height, Timestamp: comet.Timestamp(latest.Time), AppHash: latest.StateRoot[:],
		ValidatorHash: comet.None,
	}, nil
}

func (s *Server) getNodeInfo(*call, *pb.GetNodeInfoRequest) (pb.Message, error) {
	return &pb.GetNodeInfoResponse{
		DefaultNodeInfo: comet.ProtoNodeInfo(s.config.ChainID, s.config.Name, s.config.PeerAddress, s.config.Identity),
		ApplicationVersion: &pb.VersionInfo{
			Name: "ditto", AppName: "dittod", Version: version.Number, GitCommit: version.Commit(), GoVersion: runtime.Version(), CosmosSdkVersion: sdkDialect,
		},
	}, nil
}

func (s *Server) getSyncing(*call, *pb.GetSyncingRequest) (pb.Message, error) {
	return &pb.GetSyncingResponse{
		Syncing: s.backend.Status().CatchingUp, EarliestBlockHeight: int64(s.archive.Earliest()), LatestBlockHeight: int64(s.archive.Latest().Height),
	}, nil
}

func (s *Server) getABCIQuery(c *call, q *pb.ABCIQueryRequest) (pb.Message, error) {
	switch {
	case q.Path == "":
		return nil, invalid("empty query path")
	case q.Path == pb.PathABCIQuery || q.Path == pb.PathBroadcastTx:
		return nil, invalid("unsupported ABCI query path: %s", q.Path)
	case q.Height < 0:
		return nil, invalid("the height must not be negative")
	}
	value, at, err := s.answer(c, q.Path, q.Data, uint64(q.Height))
	verdict, err := verdictOf(err)
	return &pb.ABCIQueryResponse{Code: verdict.Code, Codespace: verdict.Codespace, Log: comet.ValidText(verdict.Log), Value: value, Height: int64(at)}, err
}

func (s *Server) getConsensusParams(height uint64) ([]byte, uint64, error) {
	height = cmp.Or(height, s.archive.Latest().Height)
	epoch, err := s.epochAt(height)
	if err != nil {
		return nil, 0, invalid("%v", err)
	}
	return pb.Marshal(&pb.QueryConsensusParamsResponse{Params: comet.ProtoConsensusParams(&epoch.Params)}), height, nil
}

// askedBlock blames the client for a height that the node does not have.
func (s *Server) askedBlock(height int64) (*comet.Block, error) {
	if height < 1 {
		return nil, invalid("height must be greater than 0, but got %d", height)
	}
	latest := s.archive.Latest().Height
	block, err := s.cometBlock(uint64(height))
	if err != nil && uint64(height) > latest { // indexers wait at these words
		return nil, invalid("requested block height is bigger than the chain length: %v", err)
	} else if err != nil && uint64(height) < s.archive.Earliest() {
		return nil, invalid("%v", err)
	}
	return block, err
}

func (s *Server) wholeBlock(c *call, height int64) (*pb.BlockID, *pb.Block, error) {
	block, err := s.askedBlock(height)
	if err != nil {
		return nil, nil, err
	}
	id, whole := block.Proto()
	if block.TxCount == 0 {
		return id, whole, nil
	}
	return id, whole, s.inTurn(func() error {
		for raw, err := range block.RawTxs {
			if err == nil {
				err = c.memory.grow(len(raw))
			}
			if err != nil {
				return err
			}
			whole.Data.Txs = append(whole.Data.Txs, raw)
		}
		return nil
	})
}

func (s *Server) consensusAddress(address []byte) string {
	return tx.EncodeAddress(s.config.Prefix+"valcons", address)
}

func (s *Server) getBlock(c *call, q *pb.GetBlockByHeightRequest) (pb.Message, error) {
	id, block, err := s.wholeBlock(c, q.Height)
	if err != nil {
		return nil, err
	}
	return &pb.GetBlockByHeightResponse{BlockId: id, Block: block, SdkBlock: comet.SDKBlock(block, s.consensusAddress(block.Header.ProposerAddress))}, nil
}

func (s *Server) getLatestBlock(c *call, _ *pb.GetLatestBlockRequest) (pb.Message, error) {
	return s.getBlock(c, &pb.GetBlockByHeightRequest{Height: int64(s.archive.Latest().Height)})
}

func (s *Server) getBlockResults(c *call, q *pb.GetBlockResultsRequest) (pb.Message, error) {
	block, err := s.askedBlock(q.Height)
	if err != nil {
		return nil, err
	}
	results := &pb.GetBlockResultsResponse{Height: q.Height, AppHash: block.StateRoot[:]}
	return results, s.inTurn(func() error {
		for record, err := range block.Txs {
			if err == nil {
				err = c.holdTx(record)
			}
			if err != nil {
				return err
			}
			results.TxsResults = append(results.TxsResults, comet.ProtoResult(&record.Result))
		}
		return nil
	})
}

func (s *Server) getLatestBlockResults(c *call, _ *pb.GetLatestBlockResultsRequest) (pb.Message, error) {
	return s.getBlockResults(c, &pb.GetBlockResultsRequest{Height: int64(s.archive.Latest().Height)})
}

func (s *Server) validatorSet(height uint64, page *pb.PageRequest) (pb.Message, error) {
	epoch, err := s.epochAt(height)
	if err != nil {
		return nil, err
	}
	set := &pb.GetValidatorSetByHeightResponse{BlockHeight: int64(height), Pagination: &pb.PageResponse{Total: uint64(len(epoch.Validators))}}
	for _, v := range pageOf(epoch.Validators, pageBy(page)) {
		set.Validators = append(set.Validators, &pb.Validator{
			Address: s.consensusAddress(comet.Address(v.Identity)), PubKey: pb.Pack(pb.TypeEd25519, &pb.Ed25519PubKey{Key: v.Identity}), VotingPower: 1,
		})
	}
	return set, nil
}

func (s *Server) getValidators(_ *call, q *pb.GetValidatorSetByHeightRequest) (pb.Message, error) {
	block, err := s.askedBlock(q.Height)
	if err != nil {
		return nil, err
	}
	return s.validatorSet(block.Height, q.Pagination)
}

func (s *Server) getLatestValidators(_ *call, q *pb.GetLatestValidatorSetRequest) (pb.Message, error) {
	return s.validatorSet(s.archive.Latest().Height, q.Pagination)
}
