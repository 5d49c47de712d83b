package sim

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/signer"
)

// shareMessageBytes is above any message that carries a share.
const shareMessageBytes = 512

// signatures sees every signature that leaves an honest node, across its restarts, and fails the run on two
// that contradict each other.
type signatures struct {
	world *world

	mu     sync.Mutex
	made   map[threshold.Signature]statement
	stated map[question]chain.Hash
}

type statement struct {
	signer *node
	bytes  []byte
}

// A question is what a validator may answer only once.
type question struct {
	signer                           *node
	tag                              string
	epoch, view, round, wave, sender uint64
}

func newSignatures(w *world) *signatures {
	return &signatures{world: w, made: map[threshold.Signature]statement{}, stated: map[question]chain.Hash{}}
}

type watchedScheme struct {
	signer.Scheme
	node *node
}

type watchedSigner struct {
	consensus.Signer
	node *node
}

func (s *signatures) watch(n *node) signer.Scheme { return watchedScheme{s.world.scheme, n} }

func (w watchedScheme) Signer(share *threshold.Share) consensus.Signer {
	return watchedSigner{w.Scheme.Signer(share), w.node}
}

func (w watchedSigner) Sign(message []byte) threshold.Signature {
	signature, s := w.Signer.Sign(message), w.node.world.signed
	s.mu.Lock()
	defer s.mu.Unlock()
	s.made[signature] = statement{w.node, bytes.Clone(message)}
	return signature
}

func (s *signatures) sent(n *node, lane p2p.Lane, message []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.BatchPush {
		b := fixture.Must(batch.Parse(message[1:]))
		s.answers(question{signer: n, tag: "a batch", round: b.Number}, b.Hash)
	}
	for at := 0; lane == p2p.Consensus && len(message) < shareMessageBytes && at+len(threshold.Signature{}) <= len(message); at++ {
		if made, found := s.made[threshold.Signature(message[at:])]; found && made.signer == n {
			s.answers(readStatement(made))
		}
	}
}

func readStatement(made statement) (q question, answer chain.Hash) {
	r := codec.NewReader(made.bytes)
	q.signer, q.tag = made.signer, r.Text(99)
	_, q.epoch, q.view, q.round, _ = r.Text(99), r.Uint(), r.Uint(), r.Uint(), r.Uint()
	r.Fill(answer[:])
	q.wave, q.sender = r.Uint(), r.Uint()
	fixture.Must(0, r.Done())
	if q.tag == "ditto/yes/1" || q.tag == "ditto/unlock/1" {
		q.tag, q.sender = "the vote of a wave", 0
	}
	return q, answer
}

func (s *signatures) answers(q question, answer chain.Hash) {
	if before, asked := s.stated[q]; asked && before != answer {
		s.world.failf("%s signed twice: %s", q.signer.name, fmt.Sprint(q.tag, " in epoch ", q.epoch, ", view ", q.view, ", round ", q.round))
	}
	s.stated[q] = answer
}
