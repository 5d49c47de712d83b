package rpc

import (
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/dittochain/ditto/rpc/internal/explorer"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

func (s *Server) routes() http.Handler {
	own, api := s.ownRoutes(), s.apiRoutes()
	return trimSlashes(s.admit(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.isAPI(r) {
			api.ServeHTTP(w, r)
		} else {
			own.ServeHTTP(w, r)
		}
	})))
}

// isAPI tells REST and gRPC, whose paths have several segments, from JSON-RPC and the node's pages.
func (s *Server) isAPI(r *http.Request) bool {
	path := r.URL.Path
	return r.Context().Value(apiOnlyKey{}) != nil || path == openAPIPath ||
		(strings.Count(path, "/") > 1 && !strings.HasPrefix(path, explorer.Path) && s.config.Routes[path] == nil)
}

func (s *Server) apiRoutes() http.Handler {
	rest, grpc := s.restRoutes(), s.grpcRoutes()
	return s.shareWithOrigins(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodOptions:
			servePreflight(w, r)
		case isGRPC(r):
			grpc.ServeHTTP(w, r)
		default:
			rest.ServeHTTP(w, r)
		}
	}))
}

func (s *Server) ownRoutes() http.Handler {
	router := chi.NewRouter()
	router.Use(middleware.GetHead)
	router.Group(func(shared chi.Router) {
		shared.Use(s.shareWithOrigins)
		shared.Post("/", s.servePost)
		shared.Get("/", s.serveIndex)
		shared.Get("/{method}", s.serveGet)
		shared.Post("/{method}", s.serveForm)
		shared.Get("/openrpc.json", serveOpenRPC)
		shared.Get(chainEntryPath, s.serveChainEntry)
		shared.Get(assetListPath, s.serveAssetList)
		shared.Options("/", servePreflight)
		shared.Options("/{method}", servePreflight)
	})
	router.Get("/websocket", s.serveWebsocket)
	if !s.config.NoExplorer {
		router.Mount(explorer.Path, explorer.Handler(s.config.Dev))
	}
	for path, handler := range s.config.Routes {
		router.Method(http.MethodGet, path, handler)
	}
	router.MethodNotAllowed(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "POST JSON-RPC to /, or GET /METHOD?name=value", http.StatusMethodNotAllowed)
	})
	return router
}

func (s *Server) admit(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.enter() {
			http.Error(w, errStopping.Error(), http.StatusServiceUnavailable)
			return
		}
		defer s.handlers.Done()
		if r.Context().Value(surplusKey{}) != nil {
			s.turnDown(w, r, jsonrpc.Errorf(jsonrpc.CodeLimit, "the node is at its limit of %d connections: try again shortly", s.limits.MaxConnections))
			return
		}
		if r.ProtoMajor == 2 { // the limit of connections does not bound these
			if !s.extraCalls.take(1) {
				s.turnDown(w, r, errTooManyCalls)
				return
			}
			defer s.extraCalls.give(1)
			if headerBytes(r) > maxStreamHeaderBytes {
				http.Error(w, "over HTTP/2 the URL and the headers may have 16 KiB together", http.StatusRequestHeaderFieldsTooLarge)
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

func headerBytes(r *http.Request) int {
	const perValue = 32
	size := len(r.RequestURI) + len(r.Host)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value) + perValue
		}
	}
	return size
}

// turnDown refuses a request in its own protocol, and ends its connection.
func (s *Server) turnDown(w http.ResponseWriter, r *http.Request, err error) {
	switch w.Header().Set("Connection", "close"); {
	case !s.isAPI(r):
		s.refuse(w, err)
	case isGRPC(r):
		failGRPC(w, r, err)
	default:
		s.failREST(w, err)
	}
}

// trimSlashes serves clients that join a path to a URL that ends in a slash.
func trimSlashes(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "//") {
			r = r.Clone(r.Context())
			r.URL.Path, r.URL.RawPath = r.URL.Path[1:], strings.TrimPrefix(r.URL.RawPath, "/")
		}
		next.ServeHTTP(w, r)
	})
}
