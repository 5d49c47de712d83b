package ceremony

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	signingTag      = "ditto/ceremony/1"
	lane            = p2p.Consensus
	maxMessageBytes = 256 << 10 // a deal among 512 members takes about half
	maxReasonBytes  = 1000

	reminderInterval = 10 * time.Second
	farewellPause    = 100 * time.Millisecond
	farewellTimeout  = 2 * time.Second
)

// A message starts with its round, or with one of the kinds after them.
const (
	roundGreeting = iota
	roundDeal
	roundComplaint
	roundAnswer
	roundProof
	roundCount

	kindFarewell   // with the reason, which is empty after a success
	kindWithdrawal // a farewell from a member that was still waiting for greetings, and may come back
)

var roundNames = [roundCount]string{"greeting", "deal", "complaint", "answer", "proof"}

// rounds is a broadcast channel.
type rounds interface {
	// exchange sends this member's part of the next round, and returns every member's.
	exchange(ctx context.Context, body []byte) ([][]byte, error)
}

// A receipt shows what a member said in a round.
type receipt struct {
	digest    chain.Hash
	signature [ed25519.SignatureSize]byte
}

// A meeting runs rounds over authenticated links. Each message repeats the receipts of the round
// before, so a member that tells two others different things is found out before anyone acts on more.
type meeting struct {
	cfg      *config
	self     int
	sender   p2p.Sender
	round    int
	session  chain.Hash // of all greetings, and so unique to this run; zero until they are in
	receipts []receipt  // of the last round
	news     chan struct{}

	mu       sync.Mutex
	gathered bool // the greetings are final
	left     bool
	sent     [][]byte
	members  []member
}

// member is what has come from another member.
type member struct {
	messages [roundCount][]byte
	gone     error // why no more will come
}

func newMeeting(cfg *config, self int, sender p2p.Sender) *meeting {
	return &meeting{cfg: cfg, self: self, sender: sender, news: make(chan struct{}, 1), members: make([]member, len(cfg.Members))}
}

// Connected repeats what a lost link may have swallowed.
func (m *meeting) Connected(_ context.Context, peer int, on p2p.Lane) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if on != lane || m.left { // by now the peer may be in its next ceremony
		return
	}
	for _, message := range m.sent {
		m.sender.Send(peer, lane, message)
	}
}

// Receive keeps one message for each member and round.
func (m *meeting) Receive(_ context.Context, peer int, _ p2p.Lane, message []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	from := &m.members[peer]
	switch kind := int(message[0]); {
	case !m.gathered && kind == kindWithdrawal:
		*from = member{}
	case !m.gathered && kind == roundGreeting && !bytes.Equal(message, from.messages[kind]):
		*from = member{messages: [roundCount][]byte{message}}
	case from.gone != nil:
	case kind >= roundCount:
		reason := textfile.Printable(string(message[1:min(len(message), 1+maxReasonBytes)]))
		from.gone = m.cfg.blame(peer, "has left, saying: %s", reason)
	case from.messages[kind] == nil:
		from.messages[kind] = message
	case !bytes.Equal(message, from.messages[kind]):
		from.gone = m.cfg.blame(peer, "started again in the middle")
	}
	select {
	case m.news <- struct{}{}:
	default:
	}
	return nil
}

func (m *meeting) statement(round int, digest chain.Hash) []byte {
	return append(append(append(codec.AppendBytes(nil, signingTag), m.session[:]...), byte(round)), digest[:]...)
}

// seal returns a round's message: the round, a signature of the body, the receipts and the body.
func (m *meeting) seal(body []byte) []byte {
	message := append([]byte{byte(m.round)}, ed25519.Sign(m.cfg.Identity, m.statement(m.round, sha256.Sum256(body)))...)
	for _, r := range m.receipts {
		message = append(append(message, r.digest[:]...), r.signature[:]...)
	}
	return append(message, body...)
}

func (m *meeting) exchange(ctx context.Context, body []byte) ([][]byte, error) {
	message := m.seal(body)
	m.mu.Lock()
	m.sent, m.members[m.self].messages[m.round] = append(m.sent, message), message
	m.sender.Send(p2p.Everyone, lane, message)
	m.mu.Unlock()

	messages, err := m.await(ctx)
	if err != nil {
		return nil, err
	}
	bodies, receipts := make([][]byte, len(messages)), make([]receipt, len(messages))
	for from, message := range messages {
		if bodies[from], receipts[from], err = m.open(from, message); err != nil {
			return nil, err
		}
	}
	if m.round == roundGreeting {
		all := bytes.Clone(m.cfg.Terms[:])
		for _, r := range receipts {
			all = append(all, r.digest[:]...)
		}
		m.session = sha256.Sum256(all)
	}
	m.round, m.receipts = m.round+1, receipts
	return bodies, nil
}

func (m *meeting) open(from int, message []byte) (body []byte, own receipt, err error) {
	r := codec.NewReader(message[1:])
	r.Fill(own.signature[:])
	for about, ours := range m.receipts {
		var theirs receipt
		r.Fill(theirs.digest[:])
		r.Fill(theirs.signature[:])
		if r.Err() == nil && theirs.digest != ours.digest {
			return nil, own, m.dispute(from, about, theirs)
		}
	}
	body = r.Take(r.Len())
	own.digest = sha256.Sum256(body)
	if r.Err() != nil || !m.signed(from, m.round, own) {
		return nil, own, m.cfg.blame(from, "cheated: its %s is not properly signed", roundNames[m.round])
	}
	return body, own, nil
}

func (m *meeting) signed(member, round int, r receipt) bool {
	return ed25519.Verify(m.cfg.Members[member].Identity, m.statement(round, r.digest), r.signature[:])
}

// dispute judges a witness that heard something else from a speaker than this member did.
func (m *meeting) dispute(witness, speaker int, theirs receipt) error {
	round, witnessName := m.round-1, m.cfg.Members[witness].Name
	switch {
	case round == roundGreeting: // a greeting could be from an earlier run, so it proves nothing
		return m.cfg.blame(speaker, "started again or greeted %s differently, unless %[1]s lies about that", witnessName)
	case m.signed(speaker, round, theirs):
		return m.cfg.blame(speaker, "cheated: it signed two different %ss", roundNames[round])
	default:
		return m.cfg.blame(witness, "cheated: it lied about the %s of %s", roundNames[round], m.cfg.Members[speaker].Name)
	}
}

func (m *meeting) await(ctx context.Context) ([][]byte, error) {
	timeout, reminder := time.After(m.cfg.Timeout), time.NewTicker(reminderInterval)
	defer reminder.Stop()
	for {
		messages, missing, err := m.collect()
		if err != nil || missing == "" {
			return messages, err
		}
		select {
		case <-m.news:
		case <-reminder.C:
			m.cfg.Log.Info("waiting", "for", missing, "round", roundNames[m.round])
		case <-timeout:
			return nil, fmt.Errorf("no %s came from %s within %v", roundNames[m.round], missing, m.cfg.Timeout)
		case <-ctx.Done():
			return nil, fmt.Errorf("interrupted while waiting for %s", missing)
		}
	}
}

// collect returns the round's messages, or the names of those whose message may still come.
func (m *meeting) collect() (messages [][]byte, missing string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var names []string
	for i, from := range m.members {
		if from.messages[m.round] == nil && from.gone != nil {
			return nil, "", from.gone
		} else if from.messages[m.round] == nil {
			names = append(names, m.cfg.Members[i].Name)
		}
		messages = append(messages, from.messages[m.round])
	}
	m.gathered = m.gathered || len(names) == 0
	return messages, strings.Join(names, ", "), nil
}

// leave says why, and stays a moment, since closing a link drops what it has not sent yet.
func (m *meeting) leave(cause error) {
	m.mu.Lock()
	farewell := []byte{kindFarewell}
	if !m.gathered {
		farewell[0] = kindWithdrawal
	}
	if cause != nil {
		farewell = append(farewell, cause.Error()...)
	}
	m.left, m.members[m.self].gone = true, errors.New("left")
	m.sender.Send(p2p.Everyone, lane, farewell)
	m.mu.Unlock()

	time.Sleep(farewellPause)
	for timeout := time.After(farewellTimeout); !m.allGone(); {
		select {
		case <-m.news:
		case <-timeout:
			return
		}
	}
}

func (m *meeting) allGone() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, from := range m.members {
		if from.gone == nil && from.messages[roundGreeting] != nil {
			return false
		}
	}
	return true
}
