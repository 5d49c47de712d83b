package mvba

import "github.com/dittochain/ditto/consensus/internal/wire"

// Lookahead is how many waves ahead messages are kept. Later ones are dropped, and their senders
// repeat them.
const Lookahead = 2

// Backlog keeps a fallback's messages that came early. Of each sender it holds one view, the latest,
// since an honest sender leaves a fallback only once it is decided, and one message for each step of
// a wave. The caller bounds the waves.
type Backlog struct {
	bySender [][]*wire.Message
	size     int
}

// NewBacklog returns an empty Backlog for n senders.
func NewBacklog(n int) Backlog { return Backlog{bySender: make([][]*wire.Message, n)} }

// Len returns the number of messages held.
func (b *Backlog) Len() int { return b.size }

// Has reports whether the sender's message for the same step as m is held.
func (b *Backlog) Has(from int, m *wire.Message) bool {
	for _, held := range b.bySender[from] {
		if held.View == m.View && held.Wave == m.Wave && held.Kind.Step() == m.Kind.Step() {
			return true
		}
	}
	return false
}

// Add keeps a copy of m, unless something held takes its place.
func (b *Backlog) Add(from int, m *wire.Message) {
	held := b.bySender[from]
	if len(held) > 0 && held[0].View < m.View {
		b.size, held = b.size-len(held), nil
	} else if len(held) > 0 && (held[0].View > m.View || b.Has(from, m)) {
		return
	}
	b.bySender[from] = append(held, new(*m))
	b.size++
}

// Drain hands each message to handle, which may add it again.
func (b *Backlog) Drain(handle func(from int, m *wire.Message)) {
	for from := 0; b.size > 0 && from < len(b.bySender); from++ {
		held := b.bySender[from]
		b.bySender[from], b.size = nil, b.size-len(held)
		for _, m := range held {
			handle(from, m)
		}
	}
}
