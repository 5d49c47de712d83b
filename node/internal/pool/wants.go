package pool

import (
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

const (
	// A proposal often overtakes the push of its batch, so wait a moment before asking.
	fetchGrace = 30 * time.Millisecond
	// In a fallback many proposers name the same batch. Each waits a little for those before it.
	fetchStagger, maxStaggers = 50 * time.Millisecond, 8
	// A list that is not renewed is given up after listLife. If it still matters, it is made again.
	listLife = 20 * time.Second
)

// reason is why some batches are wanted. Each has a list of its own, which only that reason can replace.
type reason struct {
	kind int
	who  int // the proposer's index, or the ID of the origin that offers
}

const (
	committed = iota
	proposed
	offered
)

var execution = reason{kind: committed}

type wantList struct {
	peer    int // who has shown that it holds them
	expires time.Time
	wants   map[chain.BatchRef]*want
}

type want struct {
	attempts int
	due      time.Time
	offset   int // where it starts to go round the peers
}

func (p *Pool) wants(why reason, ref chain.BatchRef) bool {
	list := p.lists[why]
	return list != nil && list.wants[ref] != nil
}

// replaceList makes refs all that is wanted for a peer's reason.
func (p *Pool) replaceList(why reason, peer int, refs []chain.BatchRef) {
	old, now := p.lists[why], time.Now()
	if delete(p.lists, why); len(refs) == 0 {
		return
	}
	list := &wantList{peer: peer, expires: now.Add(listLife), wants: make(map[chain.BatchRef]*want, len(refs))}
	for _, ref := range refs {
		if old != nil && old.wants[ref] != nil {
			list.wants[ref] = old.wants[ref]
		} else {
			list.wants[ref] = p.newWant(now.Add(fetchGrace + fetchStagger*time.Duration(min(p.proposersOf(ref), maxStaggers))))
		}
	}
	p.lists[why] = list
}

func (p *Pool) proposersOf(ref chain.BatchRef) (count int) {
	for why, list := range p.lists {
		if why.kind == proposed && list.wants[ref] != nil {
			count++
		}
	}
	return count
}

// wantCommitted is never given up. How far execution looks ahead bounds its list.
func (p *Pool) wantCommitted(ref chain.BatchRef) {
	if p.lists[execution] == nil {
		p.lists[execution] = &wantList{wants: map[chain.BatchRef]*want{}}
	}
	if !p.wants(execution, ref) {
		p.lists[execution].wants[ref] = p.newWant(time.Now())
	}
}

// unwant is for a batch that is held or known to be invalid, and for no other.
func (p *Pool) unwant(ref chain.BatchRef) {
	for why, list := range p.lists {
		if delete(list.wants, ref); len(list.wants) == 0 {
			delete(p.lists, why)
		}
	}
}

// hasRoomFor reports whether a wanted batch would be taken for this reason, if it came now.
func (p *Pool) hasRoomFor(why reason, ref chain.BatchRef) bool {
	switch why.kind {
	case proposed:
		return p.inWindow(ref) && p.bears(ref.Origin, why.who)
	case offered:
		return p.mayQueue(ref)
	}
	return true
}

// payerFor reports whether there is a reason to take a batch, and the account that bears it. Who sends it
// does not matter, except that a push by its origin is a reason of its own.
func (p *Pool) payerFor(ref chain.BatchRef, pushed bool) (payer *account, take bool) {
	if p.wants(execution, ref) {
		return nil, true
	}
	for why, list := range p.lists {
		if list.wants[ref] != nil && p.hasRoomFor(why, ref) {
			if take = true; why.kind == proposed {
				payer = p.origins[ref.Origin].proposedBy(why.who)
			}
		}
	}
	if (take || pushed) && p.mayQueue(ref) {
		return &p.origins[ref.Origin].queue, true
	}
	return payer, take
}
