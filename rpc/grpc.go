package rpc

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"connectrpc.com/connect"
	"connectrpc.com/grpcreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

const maxReflectionBytes = 4 << 10 // of one request

// uncompressed keeps a small request from unpacking into memory that nobody has counted.
var uncompressed = connect.WithCompression("gzip", nil, nil)

// isGRPC holds for gRPC-web too.
func isGRPC(r *http.Request) bool {
	return strings.HasPrefix(r.Header.Get("Content-Type"), "application/grpc")
}

// asProto drops the name that a client has for its protobuf codec, such as the Cosmos SDK's "cosmos-sdk-grpc-codec".
func asProto(r *http.Request) *http.Request {
	protocol, codec, named := strings.Cut(r.Header.Get("Content-Type"), "+")
	if named && codec != "proto" && codec != "json" {
		r = r.Clone(r.Context())
		r.Header.Set("Content-Type", protocol)
	}
	return r
}

// encoded is a codec that leaves messages as they travel, which is how the Backend takes and gives them.
type encoded struct{}

func (encoded) Name() string { return "proto" }

func (encoded) Marshal(message any) ([]byte, error) { return *message.(*[]byte), nil }

func (encoded) Unmarshal(data []byte, message any) error {
	*message.(*[]byte) = bytes.Clone(data)
	return nil
}

// reflection is built when a client first asks for it.
var reflection = sync.OnceValues(func() (map[string]http.Handler, error) {
	files, err := cosmos.Files()
	reflector := grpcreflect.NewReflector(grpcreflect.NamerFunc(cosmos.Services),
		grpcreflect.WithDescriptorResolver(files), grpcreflect.WithExtensionResolver(new(protoregistry.Types)))
	handlers := map[string]http.Handler{}
	for _, version := range []func(*grpcreflect.Reflector, ...connect.HandlerOption) (string, http.Handler){grpcreflect.NewHandlerV1, grpcreflect.NewHandlerV1Alpha} {
		service, handler := version(reflector, uncompressed, connect.WithReadMaxBytes(maxReflectionBytes))
		handlers[service+"ServerReflectionInfo"] = handler
	}
	return handlers, err
})

// exchange is what a method's handler needs of the HTTP request around it.
type exchange struct {
	call  *call
	reply http.ResponseWriter
}

type exchangeKey struct{}

func (s *Server) grpcRoutes() http.Handler {
	handlers := map[string]http.Handler{}
	for _, m := range cosmos.Methods() {
		handlers[m.Path()] = connect.NewUnaryHandler(m.Path(), s.answerGRPC, connect.WithCodec(encoded{}), uncompressed, connect.WithReadMaxBytes(s.limits.MaxBodyBytes))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = asProto(r)
		if handler := handlers[r.URL.Path]; handler != nil {
			s.serveUnary(w, r, handler)
		} else if !strings.HasPrefix(r.URL.Path, "/grpc.reflection.") {
			failGRPC(w, r, unimplemented(r))
		} else if streams, err := reflection(); err != nil {
			failGRPC(w, r, err)
		} else if stream := streams[r.URL.Path]; stream == nil {
			failGRPC(w, r, unimplemented(r))
		} else {
			stream.ServeHTTP(w, r)
		}
	})
}

// serveUnary reads the request itself, so that it and the reply count against the memory that all clients share.
func (s *Server) serveUnary(w http.ResponseWriter, r *http.Request, handler http.Handler) {
	c := s.newCall(r.Context(), jsonrpc.Request{}, nil)
	defer c.memory.release()
	body, err := s.readBody(r, &c.memory)
	w, r = inBinary(w, r)
	if _, is := w.(webText); is && err == nil {
		body, err = decodeWebText(body)
	}
	if err != nil {
		failGRPC(w, r, err)
		return
	}
	r = r.WithContext(context.WithValue(r.Context(), exchangeKey{}, exchange{c, w}))
	r.Body = io.NopCloser(bytes.NewReader(body))
	handler.ServeHTTP(w, r)
}

func (s *Server) answerGRPC(ctx context.Context, request *connect.Request[[]byte]) (*connect.Response[[]byte], error) {
	e := ctx.Value(exchangeKey{}).(exchange)
	e.call.ctx = ctx // with the client's deadline
	value, err := s.answerHTTP(e.call, request.Spec().Procedure, *request.Msg, request.Header(), e.reply.Header())
	if err == nil {
		err = http.NewResponseController(e.reply).SetWriteDeadline(time.Now().Add(s.limits.StallTimeout))
	}
	if err != nil {
		return nil, statusOf(err)
	}
	return connect.NewResponse(&value), nil
}

var grpcErrors = connect.NewErrorWriter()

func failGRPC(w http.ResponseWriter, r *http.Request, err error) {
	w, r = inBinary(w, r)
	_ = grpcErrors.Write(w, r, statusOf(err)) // a client that has gone needs no word of it
}
