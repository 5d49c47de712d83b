package rpc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"connectrpc.com/connect"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/version"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

// The Cosmos SDK's error codes.
const (
	codeUnknownRequest = 6
	codeInvalidRequest = 18
	codeInMempool      = 19
	codeMempoolFull    = 20
	codeNoKey          = 22
)

// versionPath is abci_query's alone, and its answer is plain text.
const versionPath = "/app/version"

// service answers an encoded request on one gRPC path.
type service func(s *Server, c *call, request []byte) (pb.Message, error)

// services are the gRPC paths that are not about the state. The Backend gets every other.
var services = map[string]service{
	pb.PathBroadcastTx:  serving((*Server).broadcastTx),
	pb.PathGetTx:        serving((*Server).getTx),
	pb.PathGetTxsEvent:  brief(serving((*Server).getTxsEvent)),
	pb.PathBlockWithTxs: serving((*Server).getBlockWithTxs),
	pb.PathTxDecode:     serving((*Server).txDecode),
	pb.PathTxEncode:     serving((*Server).txEncode),

	pb.PathNodeStatus:         serving((*Server).getStatus),
	pb.PathNodeInfo:           serving((*Server).getNodeInfo),
	pb.PathSyncing:            serving((*Server).getSyncing),
	pb.PathBlock:              serving((*Server).getBlock),
	pb.PathLatestBlock:        serving((*Server).getLatestBlock),
	pb.PathBlockResults:       serving((*Server).getBlockResults),
	pb.PathLatestBlockResults: serving((*Server).getLatestBlockResults),
	pb.PathValidators:         serving((*Server).getValidators),
	pb.PathLatestValidators:   serving((*Server).getLatestValidators),
}

func serving[T any, P interface {
	*T
	pb.Message
}](handle func(*Server, *call, P) (pb.Message, error)) service {
	return func(s *Server, c *call, encoded []byte) (pb.Message, error) {
		request := P(new(T))
		if request.UnmarshalVT(encoded) != nil {
			return nil, invalid("the request is not a protobuf %s", request.ProtoReflect().Descriptor().Name())
		}
		return handle(s, c, request)
	}
}

// brief is for a request with a list, which takes many times its bytes once it is decoded.
func brief(serve service) service {
	return func(s *Server, c *call, request []byte) (pb.Message, error) {
		if len(request) > freeBytes {
			return nil, invalid("the request is larger than this method's limit of %d bytes", freeBytes)
		}
		return serve(s, c, request)
	}
}

// answer is what abci_query, gRPC and REST share. It also says at which height it has answered.
func (s *Server) answer(c *call, path string, request []byte, height uint64) ([]byte, uint64, error) {
	serve := services[path]
	switch {
	case path == pb.PathABCIQuery: // it answers through the table, and so cannot be in it
		serve = serving((*Server).getABCIQuery)
	case path == pb.PathConsensusParams:
		return s.getConsensusParams(height)
	case path == versionPath:
		return []byte(version.Number), s.archive.Latest().Height, nil
	case whyAbsent(path) != "":
		return nil, 0, &chain.Error{Codespace: "sdk", Code: codeUnknownRequest, Log: "unknown query path: " + whyAbsent(path) + ": unknown request"}
	case serve == nil:
		return s.queryState(c, path, request, height)
	}
	response, err := serve(s, c, request)
	if err == nil {
		err = c.memory.grow(response.SizeVT())
	}
	if err != nil {
		return nil, 0, err
	}
	return pb.Marshal(response), s.archive.Latest().Height, nil
}

// answerHTTP takes the height from a request's header, and puts the one that was read into the reply's.
func (s *Server) answerHTTP(c *call, path string, request []byte, asked, reply http.Header) (response []byte, err error) {
	defer s.contain(func(cause error) { err = cause })
	var height uint64
	if text := asked.Get(cosmos.HeightHeader); text != "" {
		if height, err = strconv.ParseUint(text, 10, 63); err != nil {
			return nil, invalid("the header %s must be a height, not %.40q", cosmos.HeightHeader, text)
		}
	}
	if response, height, err = s.answer(c, path, request, height); err == nil {
		reply.Set(cosmos.HeightHeader, strconv.FormatUint(height, 10))
	}
	return response, err
}

// inTurn is for reading in bulk before a reply can start.
func (s *Server) inTurn(work func() error) error {
	turn := turn{slots: s.turns}
	turn.take()
	defer turn.give()
	return work()
}

// A refusal's text is that of abci_query on wasmd, which wraps a gRPC status. statusOf unwraps it again.
func invalid(format string, args ...any) error {
	return &chain.Error{Codespace: "sdk", Code: codeInvalidRequest, Log: "rpc error: code = InvalidArgument desc = " + fmt.Sprintf(format, args...) + ": invalid request"}
}

func notFound(format string, args ...any) error {
	return &chain.Error{Codespace: "sdk", Code: codeNoKey, Log: "rpc error: code = NotFound desc = " + fmt.Sprintf(format, args...) + ": key not found"}
}

func statusOf(err error) *connect.Error {
	if status, is := errors.AsType[*connect.Error](err); is {
		return status
	}
	code, text := connect.CodeUnknown, err.Error()
	if refusal, is := errors.AsType[*chain.Error](err); is {
		words := ": unknown request"
		switch refusal.Code {
		case codeInvalidRequest:
			code, words = connect.CodeInvalidArgument, ": invalid request"
		case codeNoKey:
			code, words = connect.CodeNotFound, ": key not found"
		}
		if text = strings.TrimSuffix(text, words); strings.HasPrefix(text, "rpc error: code = ") {
			_, text, _ = strings.Cut(text, " desc = ")
		}
	} else if coded, is := errors.AsType[*jsonrpc.Error](err); is && coded.Code == jsonrpc.CodeLimit {
		code = connect.CodeResourceExhausted
	} else if errors.Is(err, context.DeadlineExceeded) {
		code = connect.CodeDeadlineExceeded
	} else if errors.Is(err, context.Canceled) { // whoever still listens has seen the node stop
		code = connect.CodeUnavailable
	}
	return connect.NewError(code, errors.New(strings.ToValidUTF8(text, "\uFFFD")))
}
