package driver

import (
	"sync"
	"time"

	"github.com/dittochain/ditto/consensus"
)

// greetingInterval keeps two nodes that have both left an epoch from greeting each other for ever.
const greetingInterval = time.Second

// Former answers the peers that are still in an epoch which this node has left. They may need its
// certificates to commit that epoch's last block. It believes nothing that they say, since the epoch's
// shares may have got out, and it neither signs nor writes. It is safe for concurrent use.
type Former struct {
	domain uint64

	mu       sync.Mutex
	observer consensus.Machine
	greeted  map[int]time.Time
}

// NewFormer returns a Former around an observer that has resumed from the epoch's records.
func NewFormer(domain uint64, observer consensus.Machine) *Former {
	return &Former{domain: domain, observer: observer, greeted: map[int]time.Time{}}
}

// Answer returns the framed replies to a message. peer is numbered as that epoch numbers it.
func (f *Former) Answer(peer int, message []byte) (replies [][]byte, misbehaved error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := time.Now()
	if consensus.IsRequest(message) {
		misbehaved = f.observer.Receive(now, peer, message)
	} else if now.Sub(f.greeted[peer]) >= greetingInterval {
		f.greeted[peer] = now
		f.observer.Connected(now, peer)
	}
	for _, envelope := range f.observer.Take().Send {
		if envelope.To == peer && !consensus.IsRequest(envelope.Message) {
			replies = append(replies, Frame(f.domain, envelope.Message))
		}
	}
	return replies, misbehaved
}
