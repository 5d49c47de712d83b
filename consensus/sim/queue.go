package sim

import "time"

// An event is a message to deliver, a machine to wake, or anything else to run.
type event struct {
	to, from *node
	message  []byte
	session  uint32 // of the link when the message left
	run      func()
}

// queue orders events by time, and by arrival within one instant. The heap holds small keys
// without pointers, because sifting them is the simulator's hottest loop.
type queue struct {
	heap   []queueKey
	events []event
	free   []uint32
	serial uint32
}

type queueKey struct {
	at           time.Duration
	serial, slot uint32
}

func (a queueKey) before(b queueKey) bool {
	return a.at < b.at || a.at == b.at && a.serial < b.serial
}

func (q *queue) push(at time.Duration, e event) {
	q.serial++
	key := queueKey{at: at, serial: q.serial, slot: uint32(len(q.events))}
	if last := len(q.free) - 1; last >= 0 {
		key.slot, q.free = q.free[last], q.free[:last]
		q.events[key.slot] = e
	} else {
		q.events = append(q.events, e)
	}
	i := len(q.heap)
	q.heap = append(q.heap, key)
	for ; i > 0 && key.before(q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i] = q.heap[(i-1)/2]
	}
	q.heap[i] = key
}

// due reports whether an event is waiting for a time up to limit.
func (q *queue) due(limit time.Duration) bool { return len(q.heap) > 0 && q.heap[0].at <= limit }

func (q *queue) pop() (time.Duration, event) {
	first, size := q.heap[0], len(q.heap)-1
	key, i := q.heap[size], 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && q.heap[child+1].before(q.heap[child]) {
			child++
		}
		if !q.heap[child].before(key) {
			break
		}
		q.heap[i], i = q.heap[child], child
	}
	q.heap[i] = key
	q.heap = q.heap[:size]
	q.free = append(q.free, first.slot)
	return first.at, q.events[first.slot]
}
