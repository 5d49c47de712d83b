package faulty

import (
	"bytes"
	"slices"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/p2p"
)

func isRequest(framed []byte) bool {
	_, body, _ := driver.Unframe(framed)
	return consensus.IsRequest(body)
}

// replay sends again, as its own, what it has heard. Only a rude one does so where that is plainly a lie.
func (a *Adversary) replay() {
	if len(a.heard) == 0 {
		return
	}
	m := pick(a.dice, a.heard...)
	if m.lane == p2p.Consensus && !a.habits.rude && !isRequest(m.body) && a.epoch().IndexOf(a.home.PublicKey()) >= 0 {
		epoch, body, _ := driver.Unframe(m.body)
		m.body = driver.Frame(pick(a.dice, epoch+1, max(epoch, 1)-1), body)
	}
	to, _ := a.split()
	a.spread(to, m, a.forAWhile())
}

// garble sends what it has heard with a bit wrong, cut short, as another kind, on the other lane or far too long.
func (a *Adversary) garble() {
	if len(a.heard) == 0 {
		return
	}
	m := pick(a.dice, a.heard...)
	m.body = bytes.Clone(m.body)
	switch at := a.dice.IntN(len(m.body)); a.dice.IntN(6) {
	case 0, 1:
		m.body[at] ^= 1 << a.dice.IntN(8)
	case 2:
		m.body = m.body[:at+1]
	case 3:
		m.body[min(1-int(m.lane), len(m.body)-1)] = byte(a.dice.IntN(30))
	case 4:
		m.lane = p2p.Bulk - m.lane
	case 5:
		m.body = append(m.body, a.noise(pick(a.dice, 1, 100, consensus.MaxMessageBytes+100, 2*batch.MaxBytes))...)
	}
	to, _ := a.split()
	a.send(to, m)
}

// ask makes peers work: it requests batches and snapshots, and forwards transactions.
func (a *Adversary) ask() {
	id := a.dice.Uint64()
	var body []byte
	switch a.dice.IntN(4) {
	case 0:
		body = batch.AppendRefs(p2p.BatchRequest.Message(nil), slices.Repeat(a.recent[max(len(a.recent)-1, 0):], 1+a.dice.IntN(3)))
	case 1:
		body = p2p.SnapshotRequest.OfCall(id, []byte{0})
	case 2:
		chunk := codec.AppendUint([]byte{1}, a.dice.Uint64N(a.tip.Height+3))
		body = p2p.SnapshotRequest.OfCall(id, append(chunk, pick(a.dice, make([]byte, 32), a.noise(32))...))
	case 3:
		var draft batch.Draft
		a.fill(&draft, a.epoch(), a.transfer(), a.paid+pick[uint64](a.dice, 0, 0, 5), 1)
		body = p2p.ForwardRequest.OfCall(id, append([]byte{0}, pick(a.dice, draft.Txs[0], a.noise(99))...))
	}
	to, _ := a.split()
	a.send(to, message{p2p.Bulk, body})
}

// clerk is what it does with the transactions that followers forward to it.
type clerk string

const (
	diligent   clerk = "diligent"
	swallowing clerk = "swallowing" // it acknowledges them, calls them pending and does nothing
	refusing   clerk = "refusing"
	absent     clerk = "absent"
)

// mishandle reports whether it has dealt with a forwarded request in its node's place.
func (a *Adversary) mishandle(peer int, body []byte) bool {
	const accepted, refused, pending = 0, 1, 5
	id, request, _ := p2p.SplitNumber(body)
	answer := func(outcome, code byte) {
		a.links.Send(peer, p2p.Bulk, p2p.ForwardReply.OfCall(id, []byte{outcome, code, 0, 0}))
	}
	switch clerk := a.habits.clerk; {
	case clerk == swallowing && bytes.HasPrefix(request, []byte{0}):
		answer(accepted, 0)
	case clerk == swallowing:
		answer(pending, 0)
	case clerk == refusing:
		answer(refused, 32)
	}
	return a.habits.clerk != diligent
}
