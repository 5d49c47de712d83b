package rpc

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/version"
	"github.com/dittochain/ditto/rpc/internal/comet"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

func (s *Server) health(*call) (result, error) { return empty, nil }

// latest stands in with the time of the genesis before the first block.
func (s *Server) latest() chain.Header {
	header := s.archive.Latest()
	if header.Height == 0 {
		header.Time = s.config.GenesisTime.UTC()
	}
	return header
}

func (s *Server) nextHeight() uint64 {
	return max(s.archive.Latest().Height, s.config.GenesisHeight) + 1
}

// epoch is empty if the node does not know it.
func (s *Server) epoch(number uint64) *chain.Epoch {
	if epoch := s.backend.Epoch(number); epoch != nil {
		return epoch
	}
	return new(chain.Epoch)
}

// earliest reads the lowest header, which pruning may take away at any moment.
func (s *Server) earliest() (chain.Header, error) {
	for {
		height := s.archive.Earliest()
		if height == 0 {
			return s.latest(), nil
		}
		if summary, err := s.archive.Summary(height); err == nil || s.archive.Earliest() == height {
			return summary.Header, err
		}
	}
}

func (s *Server) status(*call) (result, error) {
	earliest, err := s.earliest()
	status := s.backend.Status()
	sync := jsontext.Object{"catching_up": status.CatchingUp}
	for prefix, header := range map[string]chain.Header{"earliest": earliest, "latest": s.latest()} {
		sync[prefix+"_block_hash"], sync[prefix+"_app_hash"] = header.Hash.String(), header.StateRoot.String()
		sync[prefix+"_block_height"], sync[prefix+"_block_time"] = strconv.FormatUint(header.Height, 10), header.Time
	}
	self := comet.Key(s.config.Identity)
	if self["voting_power"] = "0"; s.epoch(status.Epoch).IndexOf(s.config.Identity) >= 0 {
		self["voting_power"] = comet.VotingPower
	}
	node := comet.NodeInfo(s.config.ChainID, s.config.Name, s.config.PeerAddress, s.config.Identity)
	return jsonrpc.ValueOf(jsontext.Object{"node_info": node, "sync_info": sync, "validator_info": self}), err
}

func (s *Server) dittoStatus(*call) (result, error) {
	status, latest, peers := s.backend.Status(), s.latest(), s.backend.Peers()
	epoch := s.epoch(status.Epoch)
	validators := make([]jsontext.Object, len(epoch.Validators))
	for i, v := range epoch.Validators {
		connected, knows := v.Identity.Equal(s.config.Identity), uint64(0)
		if at := slices.IndexFunc(peers, func(p Peer) bool { return v.Identity.Equal(p.Identity) }); at >= 0 {
			connected, knows = true, peers[at].Rules
		} else if connected {
			knows = uint64(rules.Newest)
		}
		validators[i] = jsontext.Object{
			"name": v.Name, "address": comet.Key(v.Identity)["address"], "leader": i == status.Leader, "on_rota": slices.Contains(status.Rota, i),
			"connected": connected, "newest_rules": knows, "payout": v.Payout,
		}
	}
	pending, _ := s.backend.Pending()
	return jsonrpc.ValueOf(jsontext.Object{
		"chain_id": s.config.ChainID, "prefix": s.config.Prefix, "denom": s.config.Denom, "min_gas_price": epoch.Params.MinGasPrice,
		"version": version.Number, "node": s.config.Name,
		"rules": epoch.Rules.OrFirst(), "known_rules": rules.Known(), "authority": epoch.Authority, "capabilities": append([]string{}, epoch.Capabilities...),
		"height": latest.Height, "time": latest.Time, "state_root": latest.StateRoot.String(), "earliest_height": s.archive.Earliest(),
		"catching_up": status.CatchingUp, "peer_height": status.PeerHeight,
		"epoch": status.Epoch, "view": status.View, "round": status.Round, "in_fallback": status.InFallback, "fallbacks": status.Fallbacks,
		"pending_txs": pending, "validators": validators,
	}), nil
}

func (s *Server) netInfo(*call) (result, error) {
	peers := []jsontext.Object{}
	for _, peer := range s.backend.Peers() {
		peers = append(peers, comet.Peer(s.config.ChainID, peer.Name, peer.Address, peer.Identity, peer.Outbound))
	}
	return jsonrpc.ValueOf(jsontext.Object{
		"listening": true, "listeners": []string{"Listener(@" + s.config.PeerAddress + ")"}, "n_peers": strconv.Itoa(len(peers)), "peers": peers,
	}), nil
}

// epochAt returns the epoch of a block, or for height 0 that of the genesis.
func (s *Server) epochAt(height uint64) (_ *chain.Epoch, err error) {
	var summary chain.Summary
	if height > 0 {
		if summary, err = s.archive.Summary(height); err != nil {
			return nil, err
		}
	}
	if epoch := s.backend.Epoch(summary.Epoch); epoch != nil {
		return epoch, nil
	}
	return nil, fmt.Errorf("this node does not know the validators of epoch %d", summary.Epoch)
}

func (s *Server) validators(c *call) (result, error) {
	page := c.page()
	height, err := s.height(c)
	if err != nil {
		return nil, err
	}
	epoch, err := s.epochAt(height)
	if err != nil {
		return nil, err
	}
	var listed []jsontext.Object
	for _, v := range pageOf(epoch.Validators, page) {
		listed = append(listed, comet.Validator(v.Identity, comet.VotingPower))
	}
	total := len(epoch.Validators)
	return jsonrpc.ValueOf(jsontext.Object{
		"block_height": strconv.FormatUint(height, 10), "validators": listed, "count": strconv.Itoa(len(listed)), "total": strconv.Itoa(total),
	}), checkPage(page, total)
}

func (s *Server) consensusParams(c *call) (result, error) {
	height, err := s.height(c)
	if err != nil {
		return nil, err
	}
	epoch, err := s.epochAt(height)
	if err != nil {
		return nil, err
	}
	return jsonrpc.ValueOf(jsontext.Object{"block_height": strconv.FormatUint(height, 10), "consensus_params": comet.ConsensusParams(&epoch.Params)}), nil
}

func (s *Server) abciInfo(*call) (result, error) {
	latest := s.archive.Latest()
	return jsonrpc.ValueOf(jsontext.Object{"response": jsontext.Object{
		"data": "ditto", "version": version.Number, "app_version": comet.AppProtocol,
		"last_block_height": strconv.FormatUint(latest.Height, 10), "last_block_app_hash": latest.StateRoot[:],
	}}), nil
}
