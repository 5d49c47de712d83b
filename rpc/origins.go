package rpc

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/cosmos"
)

// exposedHeaders are those that a page needs for REST and gRPC-web.
const exposedHeaders = "Grpc-Status, Grpc-Message, " + cosmos.HeightHeader + ", Grpc-Metadata-" + cosmos.HeightHeader

// allowsOrigin takes one star in a listed origin for any text, as CometBFT does.
func (s *Server) allowsOrigin(origin string) bool {
	origin = strings.ToLower(origin)
	return slices.ContainsFunc(s.config.CORSOrigins, func(allowed string) bool {
		before, after, starred := strings.Cut(strings.ToLower(strings.TrimSuffix(allowed, "/")), "*")
		rest, starts := strings.CutPrefix(origin, before)
		return starts && (rest == after || (starred && strings.HasSuffix(rest, after)))
	})
}

// allowsWebsocket lets in browser extensions too. No site can claim their origins, and no operator could list
// them: Firefox makes one up for each installation.
func (s *Server) allowsWebsocket(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	if origin == "" || s.allowsOrigin(origin) {
		return true
	}
	page, err := url.Parse(origin)
	return err == nil && (strings.EqualFold(page.Host, r.Host) || strings.HasSuffix(page.Scheme, "-extension"))
}

func (s *Server) shareWithOrigins(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if origin := r.Header.Get("Origin"); origin != "" && s.allowsOrigin(origin) {
			w.Header().Set("Access-Control-Allow-Origin", origin)
			w.Header().Set("Vary", "Origin")
			w.Header().Set("Access-Control-Expose-Headers", exposedHeaders)
		}
		next.ServeHTTP(w, r)
	})
}

func servePreflight(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Access-Control-Allow-Methods", "GET, HEAD, POST")
	w.Header().Set("Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"))
	w.Header().Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
}
