package p2p

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"math/big"
	"net"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

const (
	protocolVersion  = 1
	handshakeTimeout = 10 * time.Second
	helloBytes       = 2 + len(chain.Hash{}) // version, lane, genesis hash
)

// errMismatch marks a peer that answers but is not the one that we expect.
var errMismatch = errors.New("wrong peer")

func selfSigned(key ed25519.PrivateKey) (tls.Certificate, error) {
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}

func (n *Network) tlsConfig() *tls.Config {
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{n.certificate},
		ClientAuth:   tls.RequireAnyClientCert,
		// There is no authority to ask. TLS proves that the peer holds its certificate's key, and we pin that key.
		InsecureSkipVerify:     true,
		SessionTicketsDisabled: true,
	}
}

// greet shakes hands as the dialer.
func (n *Network) greet(raw net.Conn, want ed25519.PublicKey, lane Lane) (net.Conn, error) {
	conn := tls.Client(raw, n.tlsConfig())
	key, _, err := n.exchangeHellos(conn, lane)
	if err == nil && !key.Equal(want) {
		err = fmt.Errorf("%w: %s holds another key than the genesis gives that validator", errMismatch, raw.RemoteAddr())
	}
	return conn, err
}

// welcome shakes hands as the listener.
func (n *Network) welcome(raw net.Conn) (net.Conn, ed25519.PublicKey, Lane, error) {
	conn := tls.Server(raw, n.tlsConfig())
	key, lane, err := n.exchangeHellos(conn, 0)
	if err == nil && n.cfg.Key.Public().(ed25519.PublicKey).Equal(key) {
		err = fmt.Errorf("%w: it holds this node's own key", errMismatch)
	}
	return conn, key, lane, err
}

// exchangeHellos returns the peer's key and the lane that it names. Both sides speak first, so that
// both can say why they part.
func (n *Network) exchangeHellos(conn *tls.Conn, lane Lane) (ed25519.PublicKey, Lane, error) {
	if err := conn.SetDeadline(time.Now().Add(handshakeTimeout)); err != nil {
		return nil, 0, err
	}
	if _, err := conn.Write(append([]byte{protocolVersion, byte(lane)}, n.cfg.Genesis[:]...)); err != nil {
		return nil, 0, err
	}
	var hello [helloBytes]byte
	if _, err := io.ReadFull(conn, hello[:]); err != nil {
		return nil, 0, err
	}
	key, isEd25519 := conn.ConnectionState().PeerCertificates[0].PublicKey.(ed25519.PublicKey)
	switch genesis := chain.Hash(hello[2:]); {
	case hello[0] != protocolVersion:
		return nil, 0, fmt.Errorf("%w: it speaks peer protocol %d and this node speaks %d", errMismatch, hello[0], protocolVersion)
	case genesis != n.cfg.Genesis:
		return nil, 0, fmt.Errorf("%w: it has a different genesis file (hash %.8s, ours is %.8s)", errMismatch, genesis, n.cfg.Genesis)
	case !isEd25519 || Lane(hello[1]) >= laneCount:
		return nil, 0, errors.New("malformed hello")
	}
	return key, Lane(hello[1]), nil
}
