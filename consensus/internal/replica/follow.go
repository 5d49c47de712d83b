package replica

import (
	"time"

	"github.com/dittochain/ditto/consensus/internal/wire"
)

// A follower renews its subscription every renewal, and is pushed blocks for a lease after that.
const (
	renewal = time.Second
	lease   = 5 * renewal / 2
)

// following keeps a node that does not sign abreast. It stays with the peer that last told it
// something new, and also tries the others in turn, so a slow or silent one is soon outrun.
type following struct {
	pusher     int
	probe      int
	renewAt    time.Time
	renewedOn  wire.Rank // of High then
	silence    int       // renewals since High last rose
	pushed     wire.Rank
	pushesStop time.Time // the end of the last lease
}

// Inform tells a peer that may be behind of the high QC and the decision after it.
func (r *Replica) Inform(peer int) {
	if r.High.Round > 0 {
		r.Send(peer, &wire.Message{Kind: wire.HighQC, QC: r.High})
	}
	if r.Decision != nil {
		r.Send(peer, r.Decision)
	}
}

func (r *Replica) follow() {
	if r.Signs {
		return
	}
	if !r.Now.Before(r.renewAt) {
		r.renew()
	}
	r.WakeAt(r.renewAt)
}

// renew tries ever more peers while there is no news, since it may have links to only a few of them.
func (r *Replica) renew() {
	if r.silence++; r.renewedOn != r.High.Rank {
		r.silence = 0
	}
	r.renewAt, r.renewedOn = r.Now.Add(renewal), r.High.Rank
	r.subscribe(r.pusher)
	for range r.fanOut(r.silence) {
		if probe := r.nextSource(&r.probe); probe != r.pusher {
			r.subscribe(probe)
		}
	}
}

func (r *Replica) subscribe(peer int) {
	if peer != nobody {
		r.Send(peer, &wire.Message{Kind: wire.Follow})
	}
}

func (r *Replica) onFollow(from int) {
	p := r.peer(from)
	p.seen, p.pushUntil, r.pushesStop = r.Now, r.Now.Add(lease), r.Now.Add(lease)
	r.Inform(from)
}

func (r *Replica) onHighQC(from int, m *wire.Message) {
	news := r.High.Less(m.QC.Rank)
	if !r.Raise(from, &m.QC) {
		return
	}
	if news {
		r.pusher = from
	}
	if m.Block != nil && (news || r.wanting) {
		r.supply(m.Block, r.High.Hash)
		r.supply(m.Block, r.want.Hash)
	}
}

// push sends the followers the high QC with its block.
func (r *Replica) push() {
	if !r.pushed.Less(r.High.Rank) || !r.Now.Before(r.pushesStop) {
		return
	}
	r.pushed = r.High.Rank
	b := r.byHash[r.High.Hash]
	if b == nil {
		b = r.committed(r.High.Height)
	}
	message := (&wire.Message{Kind: wire.HighQC, QC: r.High, Block: b}).Encode()
	for id := range r.validators {
		if r.Now.Before(r.validators[id].pushUntil) {
			r.Post(id, message)
		}
	}
	for _, p := range r.observers {
		if r.Now.Before(p.pushUntil) {
			r.Post(p.id, message)
		}
	}
}
