package p2p

import (
	"sync/atomic"
	"time"
)

const maxDelayed = 1024

// Delayer is a Sender that holds chosen messages back, as an attacker on the wire would.
type Delayer struct {
	Next  Sender
	Delay time.Duration
	Holds func(lane Lane, message []byte) bool

	delayed atomic.Int32
}

// Send passes message on, at once or after Delay. Beyond maxDelayed, held messages are lost.
func (d *Delayer) Send(peer int, lane Lane, message []byte) {
	if !d.Holds(lane, message) {
		d.Next.Send(peer, lane, message)
	} else if d.delayed.Load() < maxDelayed {
		d.delayed.Add(1)
		time.AfterFunc(d.Delay, func() {
			d.delayed.Add(-1)
			d.Next.Send(peer, lane, message)
		})
	}
}
