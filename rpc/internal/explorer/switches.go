package explorer

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
)

const maxOrderBytes = 1 << 10

// Network is rpc.DevNetwork.
type Network interface {
	Switches() (attack bool, running []bool)
	SetAttack(on bool)
	SetRunning(validator int, running bool) error
	SendTraffic(ctx context.Context) error
}

// order is the body of a POST.
type order struct {
	Validator int  `json:"validator"`
	On        bool `json:"on"`
}

// switches keeps other sites out in three ways. The browser says where a request comes from. JSON cannot
// be posted across origins without a preflight, which is never granted here. And a site that points its
// own name at this machine shows in the Host header.
func switches(network Network) http.Handler {
	router := chi.NewRouter()
	router.Use(onlyByLocalName, http.NewCrossOriginProtection().Handler, middleware.AllowContentType("application/json"))
	show := func(w http.ResponseWriter, _ *http.Request) {
		attack, running := network.Switches()
		reply(w, map[string]any{"attack": attack, "running": running})
	}
	router.Get("/switches", show)
	post := func(path string, act func(context.Context, order) error) {
		router.Post(path, func(w http.ResponseWriter, r *http.Request) {
			var o order
			if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxOrderBytes)).Decode(&o); err != nil {
				http.Error(w, "the body must be a JSON object: "+err.Error(), http.StatusBadRequest)
			} else if err := act(r.Context(), o); err != nil {
				http.Error(w, err.Error(), http.StatusConflict)
			} else {
				show(w, r)
			}
		})
	}
	post("/attack", func(_ context.Context, o order) error {
		network.SetAttack(o.On)
		return nil
	})
	post("/validator", func(_ context.Context, o order) error {
		if _, running := network.Switches(); o.Validator < 0 || o.Validator >= len(running) {
			return fmt.Errorf("there is no validator %d", o.Validator)
		}
		return network.SetRunning(o.Validator, o.On)
	})
	post("/traffic", func(ctx context.Context, _ order) error { return network.SendTraffic(ctx) })
	return router
}

// isLocalName reports whether a Host header is one that no site can own.
func isLocalName(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	_, err := netip.ParseAddr(name)
	return err == nil || strings.EqualFold(name, "localhost")
}

func onlyByLocalName(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isLocalName(r.Host) {
			http.Error(w, "the switches work only when the explorer is opened by localhost or an IP address", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func reply(w http.ResponseWriter, v any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(v) // it fails only when the client has gone
}
