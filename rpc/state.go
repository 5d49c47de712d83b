package rpc

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/rpc/internal/comet"
	"github.com/dittochain/ditto/rpc/internal/plain"
	"github.com/dittochain/ditto/sdk/tx"
)

const maxBalances = 1000

// queryState asks the backend, when it is this query's turn.
func (s *Server) queryState(c *call, path string, data []byte, height uint64) (value []byte, at uint64, err error) {
	gate := s.reads
	if path == pb.PathSimulate || path == pb.PathSmartContractState {
		gate = s.contracts
	}
	err = gate.run(c.ctx, func(ctx context.Context) (err error) {
		value, at, err = s.backend.Query(ctx, path, data, height)
		return err
	})
	if err != nil {
		return nil, at, err
	}
	return value, at, c.memory.grow(len(value))
}

func (s *Server) abciQuery(c *call) (result, error) {
	path, data, height := c.Text("path"), c.Hex("data"), c.Uint("height")
	if c.Err() != nil {
		return nil, c.Err()
	}
	if path == pb.PathBroadcastTx {
		return nil, errors.New("a query cannot send a transaction: use broadcast_tx_sync")
	}
	value, at, err := s.answer(c, path, data, height)
	verdict, err := verdictOf(err)
	return func(w *jsontext.Writer) { comet.WriteQuery(w, value, at, verdict) }, err
}

// stateReader makes several queries at one height, and keeps the first error.
type stateReader struct {
	server *Server
	call   *call
	height uint64
	err    error
}

// readState is called once the other parameters have been read.
func (s *Server) readState(c *call) *stateReader {
	height := c.Uint("height")
	return &stateReader{server: s, call: c, height: height, err: c.Err()}
}

func (r *stateReader) ask(path string, request, response pb.Message) {
	if r.err != nil {
		return
	}
	value, at, err := r.server.queryState(r.call, path, pb.Marshal(request), r.height)
	if r.err = err; err == nil {
		r.height, r.err = at, response.UnmarshalVT(value)
	}
}

func (s *Server) address(c *call, name string) string {
	address := schema.LowerAddress(strings.TrimSpace(c.Text(name)))
	if _, err := tx.DecodeAddress(s.config.Prefix, address); err != nil {
		c.Fail(name, "is not valid: "+err.Error())
	}
	return address
}

func (s *Server) dittoAccount(c *call) (result, error) {
	address := s.address(c, "address")
	var (
		coins   pb.QueryAllBalancesResponse
		packed  pb.QueryAccountResponse
		account pb.BaseAccount
	)
	r := s.readState(c)
	r.ask(pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: address, Pagination: &pb.PageRequest{Limit: maxBalances}}, &coins)
	if len(coins.Pagination.GetNextKey()) > 0 && !slices.ContainsFunc(coins.Balances, func(c *pb.Coin) bool { return c.Denom == s.config.Denom }) {
		var fees pb.QueryBalanceResponse // anyone can send dust, which must not hide these
		if r.ask(pb.PathBalance, &pb.QueryBalanceRequest{Address: address, Denom: s.config.Denom}, &fees); fees.Balance.GetAmount() != "0" && r.err == nil {
			coins.Balances = append(coins.Balances, fees.Balance)
		}
	}
	r.ask(pb.PathAccount, &pb.QueryAccountRequest{Address: address}, &packed)
	if refusal, ok := errors.AsType[*chain.Error](r.err); r.err == nil || (ok && refusal.Code == codeNoKey) {
		r.err = account.UnmarshalVT(packed.Account.GetValue())
	}
	return func(w *jsontext.Writer) {
		w.Raw(`{"address":`).String(address).Raw(`,"height":`).Uint(r.height).Raw(`,"exists":`).Bool(packed.Account != nil)
		plain.WriteCoins(w.Raw(`,"sequence":`).Uint(account.Sequence).Raw(`,"balances":`), coins.Balances)
		w.Raw("}")
	}, r.err
}

func (s *Server) dittoQuery(c *call) (result, error) {
	request := pb.QuerySmartContractStateRequest{Address: s.address(c, "contract"), QueryData: c.JSON("msg")}
	var answer pb.QuerySmartContractStateResponse
	r := s.readState(c)
	r.ask(pb.PathSmartContractState, &request, &answer)
	return func(w *jsontext.Writer) {
		w.Raw(`{"height":`).Uint(r.height).Raw(`,"data":`).Embed(answer.Data).Raw("}")
	}, r.err
}

func (s *Server) dittoContract(c *call) (result, error) {
	address := s.address(c, "address")
	var (
		contract pb.QueryContractInfoResponse
		code     pb.QueryCodeInfoResponse
		history  pb.QueryContractHistoryResponse
	)
	r := s.readState(c)
	r.ask(pb.PathContractInfo, &pb.QueryContractInfoRequest{Address: address}, &contract)
	info := contract.ContractInfo
	r.ask(pb.PathCodeInfo, &pb.QueryCodeRequest{CodeId: info.GetCodeId()}, &code)
	r.ask(pb.PathContractHistory, &pb.QueryContractHistoryRequest{Address: address, Pagination: &pb.PageRequest{Limit: maxPerPage, Reverse: true}}, &history)
	slices.Reverse(history.Entries)
	return func(w *jsontext.Writer) {
		w.Raw(`{"address":`).String(address).Raw(`,"height":`).Uint(r.height).Raw(`,"code_id":`).Uint(info.GetCodeId())
		w.Raw(`,"checksum":`).String(hex.EncodeToString(code.Checksum)).Raw(`,"creator":`).String(info.GetCreator())
		w.Raw(`,"admin":`).String(info.GetAdmin()).Raw(`,"label":`).String(info.GetLabel()).Raw(`,"history":[`)
		for i, entry := range history.Entries {
			operation := "instantiate"
			if entry.Operation == pb.ContractCodeHistoryOperationType_CONTRACT_CODE_HISTORY_OPERATION_TYPE_MIGRATE {
				operation = "migrate"
			}
			w.Comma(i).Raw(`{"operation":`).String(operation).Raw(`,"code_id":`).Uint(entry.CodeId)
			w.Raw(`,"height":`).Uint(entry.Updated.GetBlockHeight()).Raw(`,"msg":`).Embed(entry.Msg).Raw("}")
		}
		w.Raw("]}")
	}, r.err
}

func (s *Server) dittoContractState(c *call) (result, error) {
	page := pb.PageRequest{Key: c.Hex("start"), Limit: c.Uint("limit")}
	if page.Limit > maxPerPage {
		c.Fail("limit", fmt.Sprintf("is above the limit of %d", maxPerPage))
	} else if page.Limit == 0 {
		page.Limit = maxPerPage
	}
	request := pb.QueryAllContractStateRequest{Address: s.address(c, "address"), Pagination: &page}
	var state pb.QueryAllContractStateResponse
	r := s.readState(c)
	r.ask(pb.PathAllContractState, &request, &state)
	return func(w *jsontext.Writer) {
		w.Raw(`{"height":`).Uint(r.height).Raw(`,"entries":[`)
		for i, model := range state.Models {
			w.Comma(i).Raw(`{"key":`).Hex(model.Key).Raw(`,"value":`).Base64(model.Value).Raw("}")
		}
		w.Raw(`],"next":`).Hex(state.Pagination.GetNextKey()).Raw("}")
	}, r.err
}
