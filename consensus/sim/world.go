package sim

import (
	"context"
	"fmt"
	"io"
	"runtime/debug"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/crypto/threshold"
)

// origin is the wall-clock time at which every simulation starts.
var origin = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

// conditions are what the nodes live in: a model network, or an adversary.
type conditions interface {
	// interrupts may crash the node instead of letting the world carry out a step's effects.
	interrupts(n *node, effects *consensus.Effects) bool
	// carry schedules a message, usually by calling world.send for each recipient.
	carry(from *node, envelope consensus.Envelope, m *wire.Message)
	// certifiable reports that honest shares and the faulty keys now make a quorum on s.
	certifiable(s *statement)
	// committed reports a block that an honest node has added to its log.
	committed(n *node, block *consensus.Committed)
	pushTime(from, to *node, bytes int) time.Duration
	fetchTime(n *node) time.Duration
}

// A world runs real consensus machines on a simulated clock, network, disk and mempool, on one
// goroutine, and checks them as they go.
type world struct {
	protocol   Protocol
	build      func(consensus.Config, time.Time) (consensus.Machine, error)
	validators int
	quorum     int
	faulty     set // of validators
	epoch      uint64
	genesis    wire.ID // of the block that the epoch starts after
	timeout    time.Duration
	conditions conditions
	keys       *keyring
	checker    checker
	trace      io.Writer // nil for none

	now      time.Duration
	queue    queue
	steps    int
	nodes    []*node // the validators in order, then twins and observers
	links    []link
	batches  []*batch
	outgoing wire.Message // the one being sent
}

// A link is the connection between two nodes. What is in flight when its session ends is lost.
type link struct {
	cuts    int // the faults that currently hold it down
	session uint32
}

// A violation ends a run. It travels as a panic, so that any depth of the world can raise one.
type violation struct{ error }

func (w *world) fail(format string, args ...any) {
	panic(violation{fmt.Errorf("at %v: %w", w.now, fmt.Errorf(format, args...))})
}

// guard runs a simulation, and returns its violation or a machine's panic as an error.
func (w *world) guard(simulate func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case violation:
			err = cause.error
		default:
			err = fmt.Errorf("at %v: panic: %v\n%s", w.now, cause, debug.Stack())
		}
	}()
	simulate()
	return nil
}

func newWorld(protocol Protocol, validators int, timeout time.Duration, keys *keyring) *world {
	w := &world{protocol: protocol, build: protocol.build, validators: validators, quorum: threshold.Quorum(validators), timeout: timeout, keys: keys}
	w.checker = newChecker(w)
	for id := range validators {
		w.addNode(id)
	}
	return w
}

// start boots every node that is not to stay down. No node may be added afterwards.
func (w *world) start(down set) {
	w.links = make([]link, len(w.nodes)*len(w.nodes))
	for _, n := range w.nodes {
		if !down.has(n.index) {
			w.boot(n)
		}
	}
}

func (w *world) after(delay time.Duration, run func()) { w.queue.push(w.now+delay, event{run: run}) }

// run handles events until done says so, which it reports, or until the clock reaches limit.
func (w *world) run(ctx context.Context, limit time.Duration, done func() bool) bool {
	for instant := w.steps; !done(); {
		if !w.queue.due(limit) {
			w.now = limit
			return false
		}
		at, e := w.queue.pop()
		if at > w.now {
			w.now, instant = at, w.steps
		} else if w.steps-instant > maxStepsPerInstant {
			w.fail("%w: the machines spin without letting time pass", errStall)
		}
		if w.steps++; w.steps%4096 == 0 && ctx.Err() != nil {
			panic(violation{ctx.Err()})
		}
		w.handle(e)
	}
	return true
}

// maxStepsPerInstant is ten times what one step of a fallback takes among the most validators.
const maxStepsPerInstant = 10 * maxValidators * maxValidators

func (w *world) handle(e event) {
	switch {
	case e.run != nil:
		e.run()
	case e.from == nil:
		w.wake(e.to)
	case w.link(e.from, e.to).session != e.session:
	case e.from.slowUntil > w.now:
		w.queue.push(e.from.slowUntil, e)
	default:
		w.deliver(e.from, e.to, e.message)
	}
}

func (w *world) link(a, b *node) *link {
	return &w.links[min(a.index, b.index)*len(w.nodes)+max(a.index, b.index)]
}

func (w *world) connected(a, b *node) bool {
	return a.id != b.id && a.up() && b.up() && w.link(a, b).cuts == 0
}

// addressed reports whether a message for peer reaches node n. Twins share one address.
func (w *world) addressed(n *node, peer int) bool {
	return n.id == peer || peer == consensus.Everyone && n.id < w.validators
}

// send delivers a message after a delay, if the link is up from now until then.
func (w *world) send(from, to *node, message []byte, delay time.Duration) {
	if w.connected(from, to) {
		w.queue.push(w.now+delay, event{from: from, to: to, message: message, session: w.link(from, to).session})
	}
}

// cut takes a link down until a matching call of mend.
func (w *world) cut(a, b *node) {
	w.logf("link %d-%d goes down", a.index, b.index)
	link := w.link(a, b)
	link.cuts++
	link.session++
}

func (w *world) mend(a, b *node) {
	w.logf("link %d-%d is mended", a.index, b.index)
	w.link(a, b).cuts--
	w.connect(a, b)
}

// connect tells both ends of a link that it is up.
func (w *world) connect(a, b *node) {
	for _, ends := range [][2]*node{{a, b}, {b, a}} {
		if n, peer := ends[0], ends[1]; w.connected(n, peer) {
			n.pool.pushAgain(peer)
			n.machine.Connected(w.clock(n), peer.id)
			w.settle(n)
		}
	}
}
