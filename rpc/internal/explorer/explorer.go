// Package explorer serves the explorer's page, and the routes behind its switches on a development chain.
//
// The page is plain JavaScript that reads the node through the public RPC. `make explorer-types` checks
// its types, and `make explorer` drives it in Chromium.
package explorer

import (
	"embed"
	"io/fs"
	"net/http"

	"github.com/go-chi/chi/v5"
)

// Path is where Handler is to be mounted.
const Path = "/explorer"

//go:embed page
var files embed.FS

// policy lets the page use its own files and its own node, and makes the browser refuse any string as markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Handler serves the explorer. With a nil network, the routes of the switches do not exist.
func Handler(network Network) http.Handler {
	page, err := fs.Sub(files, "page")
	if err != nil {
		panic(err)
	}
	router := chi.NewRouter()
	router.Use(secure)
	router.Get("/*", http.StripPrefix(Path, http.FileServerFS(page)).ServeHTTP)
	router.Get("/config.json", func(w http.ResponseWriter, r *http.Request) {
		reply(w, map[string]bool{"switches": network != nil && isLocalName(r.Host)})
	})
	if network != nil {
		router.Mount("/dev", switches(network))
	}
	return router
}

func secure(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-cache")
		if r.URL.Path == Path {
			w.Header().Set("Location", Path[1:]+"/") // relative, so that it works below a proxy's prefix
			w.WriteHeader(http.StatusFound)
			return
		}
		next.ServeHTTP(w, r)
	})
}
