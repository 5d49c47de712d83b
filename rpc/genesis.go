package rpc

import (
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/comet"
)

const genesisChunkBytes = 1 << 20

// genesisParts wraps Ditto's genesis file, as app_state, in the members that CometBFT's has. It comes in parts
// because the file may be large.
func (s *Server) genesisParts() ([][]byte, error) {
	epoch := s.epoch(0)
	validators := make([]jsontext.Object, len(epoch.Validators))
	for i, v := range epoch.Validators {
		validators[i] = comet.Key(v.Identity)
		validators[i]["name"], validators[i]["power"] = v.Name, comet.VotingPower
	}
	members, err := json.Marshal(jsontext.Object{
		"genesis_time": s.config.GenesisTime.UTC(), "chain_id": s.config.ChainID, "initial_height": strconv.FormatUint(s.config.GenesisHeight+1, 10),
		"consensus_params": comet.ConsensusParams(&epoch.Params), "validators": validators, "app_hash": "",
	})
	if err != nil {
		return nil, err
	}
	return [][]byte{members[:len(members)-1], []byte(`,"app_state":`), s.config.Genesis, []byte("}")}, nil
}

func (s *Server) genesis(*call) (result, error) {
	parts, err := s.genesisParts()
	return func(w *jsontext.Writer) {
		w.Raw(`{"genesis":`)
		for _, part := range parts {
			w.Trusted(part)
		}
		w.Raw("}")
	}, err
}

func (s *Server) genesisChunked(c *call) (result, error) {
	number := c.Uint("chunk")
	if err := c.Err(); err != nil {
		return nil, err
	}
	parts, err := s.genesisParts()
	if err != nil {
		return nil, err
	}
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	total := uint64(size+genesisChunkBytes-1) / genesisChunkBytes
	if number >= total {
		return nil, fmt.Errorf("there is no chunk %d: they go from 0 to %d", number, total-1)
	}
	chunk := cutFrom(parts, int(number)*genesisChunkBytes, genesisChunkBytes)
	return func(w *jsontext.Writer) {
		w.Raw(`{"chunk":`).Quoted(number).Raw(`,"total":`).Quoted(total).Raw(`,"data":`).Base64(chunk).Raw("}")
	}, c.memory.grow(len(chunk))
}

// cutFrom copies up to size bytes from the parts as if they were joined.
func cutFrom(parts [][]byte, start, size int) (chunk []byte) {
	for _, part := range parts {
		skipped := min(start, len(part))
		part, start = part[skipped:], start-skipped
		chunk = append(chunk, part[:min(len(part), size-len(chunk))]...)
	}
	return chunk
}
