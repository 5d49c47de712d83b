package rpc

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"connectrpc.com/connect"
	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

const openAPIPath = "/openapi.json"

var openAPI = sync.OnceValues(func() ([]byte, error) { return json.Marshal(cosmos.OpenAPI()) })

// httpStatuses are those that the Cosmos SDK gives to gRPC's codes. Any other code has 500.
var httpStatuses = map[connect.Code]int{
	connect.CodeInvalidArgument:   http.StatusBadRequest,
	connect.CodeNotFound:          http.StatusNotFound,
	connect.CodeResourceExhausted: http.StatusTooManyRequests,
	connect.CodeUnimplemented:     http.StatusNotImplemented,
	connect.CodeUnavailable:       http.StatusServiceUnavailable,
	connect.CodeDeadlineExceeded:  http.StatusGatewayTimeout,
}

func (s *Server) restRoutes() http.Handler {
	router := chi.NewRouter()
	router.Use(middleware.GetHead)
	for _, m := range cosmos.Routes() {
		pattern := m.Route
		if _, rest := m.Variables(); rest {
			pattern = pattern[:strings.LastIndexByte(pattern, '{')] + "*"
		}
		router.MethodFunc(m.Verb, pattern, func(w http.ResponseWriter, r *http.Request) { s.serveREST(w, r, m) })
	}
	router.Get(openAPIPath, func(w http.ResponseWriter, _ *http.Request) {
		document, err := openAPI()
		s.respond(w, func(out *jsontext.Writer, _ *turn) { out.Trusted(document).Fail(err) })
	})
	// Wallets tell from status 501 which modules a chain lacks.
	absent := func(w http.ResponseWriter, r *http.Request) { s.failREST(w, unimplemented(r)) }
	router.NotFound(absent)
	router.MethodNotAllowed(absent)
	return router
}

func (s *Server) serveREST(w http.ResponseWriter, r *http.Request, m *cosmos.Method) {
	c := s.newCall(r.Context(), jsonrpc.Request{}, nil)
	defer c.memory.release()
	var request, response []byte
	var err error
	if m.Verb == http.MethodPost {
		request, err = s.requestOfBody(c, r, m)
	} else {
		request, err = requestOfURL(r, m)
	}
	if err == nil {
		response, err = s.answerHTTP(c, m.Path(), request, r.Header, w.Header())
	}
	if err != nil {
		s.failREST(w, err)
		return
	}
	w.Header().Set("Grpc-Metadata-"+cosmos.HeightHeader, w.Header().Get(cosmos.HeightHeader))
	s.respond(w, func(out *jsontext.Writer, _ *turn) { m.Response.WriteJSON(out, response) })
}

func (s *Server) requestOfBody(c *call, r *http.Request, m *cosmos.Method) (request []byte, err error) {
	body, err := s.readBody(r, &c.memory)
	if err != nil {
		return nil, err
	}
	decode := func() (err error) {
		request, err = m.Request.FromJSON(body)
		return err
	}
	if len(body) > freeBytes {
		err = s.inTurn(decode)
	} else {
		err = decode()
	}
	if err != nil {
		return nil, invalid("%v", err)
	}
	return request, nil
}

func requestOfURL(r *http.Request, m *cosmos.Method) ([]byte, error) {
	parameters, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, invalid("the URL is malformed: %v", err)
	}
	variables, _ := m.Variables()
	for _, name := range variables {
		text := cmp.Or(chi.URLParam(r, name), chi.URLParam(r, "*"))
		if r.URL.RawPath != "" { // the router has then matched the escaped path, which the server has checked
			text, _ = url.PathUnescape(text)
		}
		parameters.Set(name, text)
	}
	request, err := m.Request.FromURL(parameters)
	if err != nil {
		return nil, invalid("%v", err)
	}
	return request, nil
}

func (s *Server) failREST(w http.ResponseWriter, err error) {
	status := statusOf(err)
	setJSONHeaders(w)
	w.WriteHeader(cmp.Or(httpStatuses[status.Code()], http.StatusInternalServerError))
	s.respond(w, func(out *jsontext.Writer, _ *turn) {
		out.Raw(`{"code":`).Uint(uint64(status.Code())).Raw(`,"message":`).String(status.Message()).Raw(`,"details":[]}`)
	})
}
