package p2p

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"net"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
)

const (
	protocolVersion  = 1
	handshakeTimeout = 10 * time.Second
	helloBytes       = 2 + len(chain.Hash{}) // version, lane, genesis hash

	// Where both sides offer this protocol in TLS, a hello also names the newest rules that its sender knows. The
	// first release offers none.
	namingRules = "ditto/rules"
)

// hello is what a peer has shown and said of itself.
type hello struct {
	key   ed25519.PublicKey
	lane  Lane
	rules rules.Version
}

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
		NextProtos:   []string{namingRules},
		ClientAuth:   tls.RequireAnyClientCert,
		// There is no authority to ask. TLS proves that the peer holds its certificate's key, and we pin that key.
		InsecureSkipVerify:     true,
		SessionTicketsDisabled: true,
	}
}

// greet shakes hands as the dialer.
func (n *Network) greet(raw net.Conn, want ed25519.PublicKey, lane Lane) (net.Conn, hello, error) {
	conn := tls.Client(raw, n.tlsConfig())
	peer, err := n.exchangeHellos(conn, lane)
	if err == nil && !peer.key.Equal(want) {
		err = fmt.Errorf("%w: %s holds another key than the genesis gives that validator", errMismatch, raw.RemoteAddr())
	}
	return conn, peer, err
}

// welcome shakes hands as the listener.
func (n *Network) welcome(raw net.Conn) (net.Conn, hello, error) {
	conn := tls.Server(raw, n.tlsConfig())
	peer, err := n.exchangeHellos(conn, 0)
	if err == nil && n.cfg.Key.Public().(ed25519.PublicKey).Equal(peer.key) {
		err = fmt.Errorf("%w: it holds this node's own key", errMismatch)
	}
	return conn, peer, err
}

// exchangeHellos has both sides speak first, so that both can say why they part.
func (n *Network) exchangeHellos(conn *tls.Conn, lane Lane) (hello, error) {
	if err := cmp.Or(conn.SetDeadline(time.Now().Add(handshakeTimeout)), conn.Handshake()); err != nil {
		return hello{}, err
	}
	state, ours := conn.ConnectionState(), append([]byte{protocolVersion, byte(lane)}, n.cfg.Genesis[:]...)
	if state.NegotiatedProtocol == namingRules {
		ours = binary.BigEndian.AppendUint16(ours, uint16(n.cfg.Rules))
	}
	if _, err := conn.Write(ours); err != nil {
		return hello{}, err
	}
	var theirs [helloBytes + 2]byte
	if _, err := io.ReadFull(conn, theirs[:len(ours)]); err != nil {
		return hello{}, err
	}
	key, isEd25519 := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey)
	switch genesis := chain.Hash(theirs[2:]); {
	case theirs[0] != protocolVersion:
		return hello{}, fmt.Errorf("%w: it speaks peer protocol %d and this node speaks %d", errMismatch, theirs[0], protocolVersion)
	case genesis != n.cfg.Genesis:
		return hello{}, fmt.Errorf("%w: it has a different genesis file (hash %.8s, ours is %.8s)", errMismatch, genesis, n.cfg.Genesis)
	case !isEd25519 || Lane(theirs[1]) >= laneCount:
		return hello{}, errors.New("malformed hello")
	}
	return hello{key, Lane(theirs[1]), rules.Version(binary.BigEndian.Uint16(theirs[helloBytes:])).OrFirst()}, nil
}
