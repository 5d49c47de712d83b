package replica

import (
	"slices"
	"time"
)

const (
	nobody = -2

	// maxObservers bounds the observers that are remembered. The one silent for longest makes room.
	maxObservers = 256

	// Requests cost a peer time, of which it may be a second in debt. That allows it 10,000 blocks or
	// 20 MB a second. Observers share one such allowance.
	maxDebt      = time.Second
	blockCost    = 100 * time.Microsecond
	byteCost     = 50 * time.Nanosecond
	greetingCost = 100 * time.Millisecond
)

type peers struct {
	validators []peer
	observers  []*peer
}

// A peer is what is known of another node.
type peer struct {
	id        int // of an observer
	seen      time.Time
	paidAt    time.Time // when its debt is paid
	pushUntil time.Time
	asked     int // pages that it may send
}

func (r *Replica) peer(id int) *peer {
	if id < len(r.validators) {
		return &r.validators[id]
	}
	i := slices.IndexFunc(r.observers, func(p *peer) bool { return p.id == id })
	if i >= 0 {
		return r.observers[i]
	}
	p := &peer{id: id, seen: r.Now}
	if len(r.observers) < maxObservers {
		r.observers = append(r.observers, p)
	} else {
		*slices.MinFunc(r.observers, func(a, b *peer) int { return a.seen.Compare(b.seen) }) = *p
	}
	return r.peer(id)
}

// afford charges a peer for a request, unless it is too deep in debt to be served.
func (r *Replica) afford(id int, cost time.Duration) bool {
	if r.peer(id).paidAt.Sub(r.Now) > maxDebt {
		return false
	}
	r.charge(id, cost)
	return true
}

func (r *Replica) charge(id int, cost time.Duration) {
	p := r.peer(id)
	if p.seen = r.Now; p.paidAt.Before(r.Now) {
		p.paidAt = r.Now
	}
	sharing := 1
	for _, other := range r.observers {
		if id >= len(r.validators) && other != p && other.paidAt.After(r.Now) {
			sharing++
		}
	}
	p.paidAt = p.paidAt.Add(cost * time.Duration(sharing))
}

// sources returns how many nodes nextSource goes through. A validator relies on validators alone.
func (r *Replica) sources() int {
	if r.Signs {
		return len(r.validators)
	}
	return len(r.validators) + len(r.observers)
}

// fanOut returns how many nodes to ask after so many failures: twice as many each time, up to all.
func (r *Replica) fanOut(failures int) int { return min(1<<min(failures, 16), r.sources()) }

// nextSource returns the nodes to ask for blocks in turn, or nobody if there is none.
func (r *Replica) nextSource(cursor *int) int {
	for range r.sources() {
		if *cursor = (*cursor + 1) % r.sources(); *cursor >= len(r.validators) {
			return r.observers[*cursor-len(r.validators)].id
		} else if *cursor != r.Config.Self {
			return *cursor
		}
	}
	return nobody
}
