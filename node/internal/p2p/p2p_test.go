package p2p

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/testing/testport"
	"github.com/dittochain/ditto/internal/testing/testwait"
)

const testLimit = 1 << 20

type testNode struct {
	*Network
	stop func()

	mu       sync.Mutex
	log      bytes.Buffer
	messages []string
}

func (n *testNode) Receive(_ context.Context, peer int, lane Lane, message []byte) error {
	if string(message) == "garbage" {
		return errors.New("that is garbage")
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.messages = append(n.messages, fmt.Sprintf("%d/%d/%.8s/%d", peer, lane, message, len(message)))
	return nil
}

func (n *testNode) Connected(context.Context, int, Lane) {}

func (n *testNode) Write(b []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.Write(b)
}

func (n *testNode) awaitLog(t *testing.T, text string) {
	t.Helper()
	testwait.Until(t, text, func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		return strings.Contains(n.log.String(), text)
	})
}

func (n *testNode) awaitMessages(t *testing.T, want string) {
	t.Helper()
	testwait.Until(t, want, func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		return strings.Join(n.messages, " ") == want
	})
}

func (n *testNode) awaitPeers(t *testing.T, count int) {
	t.Helper()
	testwait.Until(t, fmt.Sprint(count, " peers"), func() bool { return len(n.Peers()) == count })
}

func testKey(i int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(i)}, ed25519.SeedSize))
}

// pair returns a listener for validator 0, and a set of two validators.
func pair(t *testing.T) (net.Listener, []Validator) {
	listener, err := net.Listen("tcp", testport.Address(testport.Reserve(t)))
	if err != nil {
		t.Fatal(err)
	}
	return listener, []Validator{
		{Name: "first", Address: listener.Addr().String(), Key: testKey(0).Public().(ed25519.PublicKey)},
		{Name: "second", Key: testKey(1).Public().(ed25519.PublicKey)},
	}
}

func start(t *testing.T, key int, genesis chain.Hash, validators []Validator, listener net.Listener) *testNode {
	node := &testNode{}
	var err error
	node.Network, err = New(Config{
		Key: testKey(key), Genesis: genesis, Validators: validators, MaxFollowers: 1,
		MaxMessageBytes: [laneCount]int{testLimit, testLimit},
		Log:             slog.New(slog.NewTextHandler(node, &slog.HandlerOptions{Level: slog.LevelDebug})),
	})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { node.Run(ctx, listener, node) })
	node.stop = func() { cancel(); running.Wait() }
	t.Cleanup(node.stop)
	return node
}

func TestMessagesArriveInOrderAndLinksComeBack(t *testing.T) {
	listener, validators := pair(t)
	first, second := start(t, 0, chain.Hash{}, validators, listener), start(t, 1, chain.Hash{}, validators, nil)
	second.awaitPeers(t, 1)
	second.Send(0, Bulk, bytes.Repeat([]byte("x"), testLimit))
	second.Send(Everyone, Bulk, []byte("after"))
	first.awaitMessages(t, "1/1/xxxxxxxx/1048576 1/1/after/5")

	first.stop()
	second.awaitPeers(t, 0)
	listener, err := net.Listen("tcp", validators[0].Address)
	if err != nil {
		t.Fatal(err)
	}
	first = start(t, 0, chain.Hash{}, validators, listener)
	first.awaitPeers(t, 1)
	first.Send(1, Consensus, []byte("again"))
	second.awaitMessages(t, "0/0/again/5")
}

func TestBothSidesNameADifferentGenesis(t *testing.T) {
	listener, validators := pair(t)
	for _, node := range []*testNode{start(t, 0, chain.Hash{1}, validators, listener), start(t, 1, chain.Hash{2}, validators, nil)} {
		node.awaitLog(t, "different genesis file")
		node.awaitPeers(t, 0)
	}
}

func TestAnImpostorAtAValidatorsAddressIsRefused(t *testing.T) {
	listener, validators := pair(t)
	start(t, 7, chain.Hash{}, validators, listener)
	second := start(t, 1, chain.Hash{}, validators, nil)
	second.awaitLog(t, "holds another key")
	second.awaitPeers(t, 0)
}

func TestAMisbehavingPeerIsDropped(t *testing.T) {
	for cause, message := range map[string][]byte{"that is garbage": []byte("garbage"), "above the limit": make([]byte, testLimit+1)} {
		listener, validators := pair(t)
		first, second := start(t, 0, chain.Hash{}, validators, listener), start(t, 1, chain.Hash{}, validators, nil)
		second.awaitPeers(t, 1)
		second.Send(0, Consensus, message)
		first.awaitLog(t, cause)
		first.awaitLog(t, errBanned.Error())
	}
}

func TestFollowersAndStrangersLeaveRoomForValidators(t *testing.T) {
	listener, validators := pair(t)
	first := start(t, 0, chain.Hash{}, validators, listener)
	stranger, err := net.Dial("tcp", validators[0].Address)
	if err != nil {
		t.Fatal(err)
	}
	defer stranger.Close()
	if _, err := io.WriteString(stranger, "GET / HTTP/1.1\r\n\r\n"); err != nil {
		t.Fatal(err)
	}
	first.awaitLog(t, "handshake failed")

	follower := start(t, 8, chain.Hash{}, validators[:1], nil)
	follower.awaitPeers(t, 1)
	follower.Send(0, Bulk, []byte("hello"))
	first.awaitMessages(t, "2/1/hello/5")
	start(t, 9, chain.Hash{}, validators[:1], nil)
	first.awaitLog(t, errNoRoom.Error())

	start(t, 1, chain.Hash{}, validators, nil)
	first.awaitPeers(t, 2)
}

func TestALinkThatDoesNotDrainIsClosed(t *testing.T) {
	raw, other := net.Pipe()
	defer other.Close()
	l, message := newLink(raw, raw, Bulk), make([]byte, testLimit)
	for range 2 * maxQueuedBytes / testLimit {
		l.enqueue(message)
	}
	<-l.closed
	if queued := len(l.dequeue()) * testLimit; queued > maxQueuedBytes {
		t.Fatalf("%d bytes are queued", queued)
	}
}
