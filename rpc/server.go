package rpc

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// shutdownGrace is how long Close lets replies and farewells leave.
	shutdownGrace  = time.Second
	maxHeaderBytes = 256 << 10 // a GET carries its parameters here
	// HTTP/2 compresses headers, so a few bytes could hold that much memory in each of many streams.
	maxStreamHeaderBytes = 16 << 10
	// Over HTTP/2 a connection may send this much that no handler has read yet, in frames of the least size.
	maxUnreadBytes = 128 << 10
	maxFrameBytes  = 16 << 10
)

// Server answers clients.
type Server struct {
	config  Config
	limits  Limits
	archive Archive
	backend Backend
	http    http.Server

	connections                        atomic.Int64
	websockets, extraCalls, memory     quota
	reads, contracts, searches, proofs *gate
	turns                              chan struct{}

	stop     context.CancelFunc
	mu       sync.Mutex
	closed   bool
	handlers sync.WaitGroup
}

// NewServer returns a server that does nothing until Serve.
func NewServer(config Config, archive Archive, backend Backend) *Server {
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	if len(config.Genesis) == 0 {
		config.Genesis = []byte("null")
	}
	limits := config.Limits.withDefaults()
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{
		config: config, limits: limits, archive: archive, backend: backend, stop: stop,
		websockets: quota{limit: limits.MaxWebsockets},
		extraCalls: quota{limit: maxExtraCalls},
		memory:     quota{limit: max(sharedBytes, 2*limits.MaxBodyBytes)},
		// Each kind has its own gate, so that slow contracts hold up neither a balance nor a search.
		reads:     newGate("state reads", "", 2*runtime.GOMAXPROCS(0), limits.MaxConnections, limits.QueryTimeout),
		contracts: newGate("contract queries and simulations", "", limits.MaxQueries, maxWaitingQueries, limits.QueryTimeout),
		searches: newGate("searches", ": add a range of tx.height, or a condition such as message.sender='...'",
			limits.MaxQueries, maxWaitingQueries, limits.QueryTimeout),
		proofs: newGate("proofs", "", 1, maxWaitingQueries, limits.QueryTimeout),
		turns:  make(chan struct{}, limits.MaxQueries),
	}
	s.http = http.Server{
		Handler:        s.routes(),
		MaxHeaderBytes: maxHeaderBytes,
		// These three leave room for a slow upload, and for the longest wait that a method allows.
		ReadTimeout:       time.Minute,
		WriteTimeout:      time.Minute,
		IdleTimeout:       time.Minute,
		ReadHeaderTimeout: 10 * time.Second,
		Protocols:         new(http.Protocols),
		HTTP2: &http.HTTP2Config{
			MaxConcurrentStreams: limits.MaxBatch, WriteByteTimeout: limits.StallTimeout,
			MaxReadFrameSize: maxFrameBytes, MaxReceiveBufferPerConnection: maxUnreadBytes, MaxReceiveBufferPerStream: maxUnreadBytes,
		},
		BaseContext: func(listener net.Listener) context.Context {
			if _, only := listener.(apiListener); only {
				return context.WithValue(ctx, apiOnlyKey{}, true)
			}
			return ctx
		},
		ConnContext: s.connected,
		ConnState:   s.connectionChanged,
		ErrorLog:    slog.NewLogLogger(config.Logger.Handler(), slog.LevelWarn),
	}
	s.http.Protocols.SetHTTP1(true)
	s.http.Protocols.SetUnencryptedHTTP2(true) // for gRPC
	return s
}

// Serve takes connections until Close, and then returns nil. It closes the listener.
func (s *Server) Serve(listener net.Listener) error {
	if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// ServeAPI is Serve for REST and gRPC alone. All of a server's listeners share its limits.
func (s *Server) ServeAPI(listener net.Listener) error { return s.Serve(apiListener{listener}) }

type apiListener struct{ net.Listener }

// apiOnlyKey marks the context of what comes through an apiListener.
type apiOnlyKey struct{}

// Close ends every request and subscription. Once it returns, the Archive and the Backend are not used again.
func (s *Server) Close() error {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.stop()
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	err := s.http.Shutdown(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		err = s.http.Close()
	}
	s.handlers.Wait()
	return err
}

// enter counts a handler for Close to wait on, unless it is too late for that.
func (s *Server) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.handlers.Add(1)
	}
	return !s.closed
}

// surplusKey marks the context of a connection beyond the limit, which gets one error and is closed.
type surplusKey struct{}

func (s *Server) connected(ctx context.Context, conn net.Conn) context.Context {
	count, limit := int(s.connections.Add(1)), s.limits.MaxConnections
	if count <= limit {
		return ctx
	}
	if count > 2*limit { // even the refusals are bounded
		conn.Close()
	}
	return context.WithValue(ctx, surplusKey{}, true)
}

func (s *Server) connectionChanged(_ net.Conn, state http.ConnState) {
	if state == http.StateClosed || state == http.StateHijacked {
		s.connections.Add(-1)
	}
}
