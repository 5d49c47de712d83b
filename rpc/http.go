package rpc

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/explorer"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

func serveOpenRPC(w http.ResponseWriter, _ *http.Request) {
	setJSONHeaders(w)
	_, _ = w.Write(openRPC) // a client that has gone needs no word of it
}

func (s *Server) serveIndex(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength > 0 { // CometBFT reads a request whatever the verb
		s.servePost(w, r)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintf(w, "A Ditto node of the chain %s. POST JSON-RPC here, connect to /websocket, or GET:\n\n", s.config.ChainID)
	if !s.config.NoExplorer {
		fmt.Fprintln(w, explorer.Path)
	}
	fmt.Fprintln(w, "/openrpc.json")
	fmt.Fprintln(w, openAPIPath)
	fmt.Fprintln(w, chainEntryPath)
	fmt.Fprintln(w, assetListPath)
	for _, path := range slices.Sorted(maps.Keys(s.config.Routes)) {
		fmt.Fprintln(w, path)
	}
	for _, name := range slices.Sorted(maps.Keys(methods)) {
		switch m := methods[name]; {
		case m.mode == subscribing:
		case len(m.params) == 0:
			fmt.Fprintf(w, "/%s\n", name)
		default:
			fmt.Fprintf(w, "/%s?%s=\n", name, strings.Join(m.params, "=&"))
		}
	}
}

func (s *Server) serveGet(w http.ResponseWriter, r *http.Request) {
	s.serveCalls(w, r, []jsonrpc.Request{jsonrpc.FromURL(chi.URLParam(r, "method"), r.URL.RawQuery)}, false)
}

func (s *Server) readBody(r *http.Request, memory *claim) ([]byte, error) {
	if r.ContentLength > int64(s.limits.MaxBodyBytes) {
		return nil, bodyTooLarge(s.limits.MaxBodyBytes)
	}
	return memory.read(r.Body, r.ContentLength, s.limits.MaxBodyBytes)
}

func (s *Server) serveForm(w http.ResponseWriter, r *http.Request) {
	memory := claim{budget: &s.memory}
	defer memory.release()
	body, err := s.readBody(r, &memory)
	if err != nil {
		s.refuse(w, err)
		return
	}
	request := jsonrpc.FromForm(chi.URLParam(r, "method"), r.URL.RawQuery, r.Header.Get("Content-Type"), body)
	s.serveCalls(w, r, []jsonrpc.Request{request}, false)
}

func (s *Server) servePost(w http.ResponseWriter, r *http.Request) {
	memory := claim{budget: &s.memory}
	defer memory.release()
	message, err := s.readBody(r, &memory)
	if err != nil {
		s.refuse(w, err)
		return
	}
	requests, batch := jsonrpc.Parse(message, s.limits.MaxBatch)
	s.serveCalls(w, r, requests, batch)
}

// serveCalls runs the waiting calls of a batch together and first. The others run one by one as their
// replies are written, so that a batch holds no more than one of their results.
func (s *Server) serveCalls(w http.ResponseWriter, r *http.Request, requests []jsonrpc.Request, batch bool) {
	calls := make([]*call, len(requests))
	defer func() {
		for _, c := range calls {
			c.memory.release()
		}
	}()
	for i, request := range requests {
		calls[i] = s.newCall(r.Context(), request, nil)
	}
	s.runWaiting(calls)
	s.respond(w, func(out *jsontext.Writer, turn *turn) {
		if batch {
			out.Raw("[")
		}
		for i, c := range calls {
			if out.Fail(nil) {
				return
			}
			if c.method.mode != waiting && c.method.mode != submitting {
				turn.give()
				s.run(c)
			}
			c.reply(out.Comma(i))
			c.result = nil
			c.memory.release()
		}
		if batch {
			out.Raw("]")
		}
	})
}

func (s *Server) runWaiting(calls []*call) {
	for _, c := range calls {
		if c.method.mode == submitting {
			s.begin(c)
		}
	}
	var running sync.WaitGroup
	for i, c := range calls {
		switch {
		case c.method.mode != waiting:
		case i < len(calls)-1 && s.extraCalls.take(1):
			running.Go(func() {
				defer s.extraCalls.give(1)
				s.run(c)
			})
		default:
			s.run(c)
		}
	}
	running.Wait()
	for _, c := range calls {
		s.finish(c)
	}
}

// refuse answers a request that was not read, and so ends its connection.
func (s *Server) refuse(w http.ResponseWriter, err error) {
	w.Header().Set("Connection", "close")
	s.respond(w, func(out *jsontext.Writer, _ *turn) { jsonrpc.Reply(out, nil, nil, err) })
}

var jsonType, noSniff = []string{"application/json"}, []string{"nosniff"}

func setJSONHeaders(w http.ResponseWriter) {
	w.Header()["Content-Type"], w.Header()["X-Content-Type-Options"] = jsonType, noSniff
}

// respond sends errors too with status 200, since CosmJS hides the body of any other.
func (s *Server) respond(w http.ResponseWriter, write func(*jsontext.Writer, *turn)) {
	setJSONHeaders(w)
	turn := &turn{slots: s.turns}
	defer turn.give()
	sink := pacedSink{turn, func(piece []byte, _ bool) error {
		err := http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.limits.StallTimeout))
		if err == nil {
			_, err = w.Write(piece)
		}
		return err
	}}
	err := jsontext.Send(sink, func(out *jsontext.Writer) {
		write(out, turn)
		out.Raw("\n")
	})
	if err != nil {
		panic(http.ErrAbortHandler) // breaks the connection, so that half a reply cannot pass for a whole one
	}
}
