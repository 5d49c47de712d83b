package ceremony

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/node/internal/p2p"
)

var statement = []byte("the outcome")

// A player is one member, and what came of its last ceremony.
type player struct {
	cfg     config
	through func(*meeting) rounds
	group   *threshold.Group
	share   *threshold.Share
	proofs  []threshold.Signature
	err     error
}

func players(t *testing.T, names ...string) []*player {
	var all []*player
	var members []chain.Validator
	for _, name := range names {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { listener.Close() })
		identity, key, _ := ed25519.GenerateKey(nil)
		members = append(members, chain.Validator{Name: name, Address: listener.Addr().String(), Identity: identity})
		o := &player{through: func(m *meeting) rounds { return m }}
		o.cfg = config{Holders: len(names), Identity: key, Listener: listener, Timeout: 2 * time.Minute, Log: slog.New(slog.DiscardHandler)}
		o.cfg.Keep = func(group *threshold.Group, share *threshold.Share) ([]byte, error) {
			o.group, o.share = group, share
			return statement, nil
		}
		all = append(all, o)
	}
	for _, o := range all {
		o.cfg.Members = members
	}
	return all
}

func four(t *testing.T) []*player { return players(t, "alice", "bob", "carol", "dave") }

func hold(ctx context.Context, all []*player) {
	var running sync.WaitGroup
	for _, o := range all {
		running.Go(func() { o.proofs, o.err = run(ctx, o.cfg, o.through) })
	}
	running.Wait()
}

// wantKey checks that all ended with one group, for which any quorum of the shares can sign.
func wantKey(t *testing.T, all []*player, holders int) *threshold.Group {
	t.Helper()
	group := all[0].group
	for i, o := range all {
		if o.err != nil || !o.group.Key().Equal(group.Key()) || !slices.Equal(o.proofs, all[0].proofs) || (o.share != nil) != (i < holders) {
			t.Fatalf("member %d differs: %v", i, o.err)
		}
	}
	quorum := threshold.Quorum(holders)
	for first := range holders {
		var signers []int
		var shares []threshold.Signature
		for i := range quorum {
			signer := (first + i) % holders
			signers, shares = append(signers, signer), append(shares, all[signer].share.Sign([]byte("block")))
		}
		if signature, err := group.Combine(signers, shares); err != nil || !group.Verify([]byte("block"), signature) || group.Threshold() != quorum {
			t.Fatalf("members %v cannot sign: %v", signers, err)
		}
	}
	return group
}

// wantBlame accepts a member that heard the verdict from another before it could reach it itself.
func wantBlame(t *testing.T, honest []*player, text string) {
	t.Helper()
	for _, o := range honest {
		if o.err == nil || !strings.Contains(o.err.Error(), text) {
			t.Errorf("got %v, want %q", o.err, text)
		}
	}
}

func TestANewKey(t *testing.T) {
	for _, all := range [][]*player{players(t, "alone"), four(t)} {
		hold(t.Context(), all)
		wantKey(t, all, len(all))
	}
}

// reshare has bob and carol stay, erin join and dave leave. The fourth old holder is absent.
func reshare(t *testing.T) ([]*player, *threshold.Group) {
	all := players(t, "erin", "carol", "bob", "dave")
	group, shares, err := threshold.Deal(rand.Reader, 4, 3)
	if err != nil {
		t.Fatal(err)
	}
	members := all[0].cfg.Members
	holders := []ed25519.PublicKey{make([]byte, ed25519.PublicKeySize), members[2].Identity, members[1].Identity, members[3].Identity}
	for i, share := range []*threshold.Share{nil, shares[2], shares[1], shares[3]} {
		all[i].cfg.Holders, all[i].cfg.Old = 3, &oldKey{Group: group, Holders: holders, Share: share}
	}
	return all, group
}

func TestResharingKeepsTheKey(t *testing.T) {
	all, old := reshare(t)
	hold(t.Context(), all)
	if group := wantKey(t, all, 3); !group.Key().Equal(old.Key()) || group.ShareKey(1).Equal(old.ShareKey(1)) {
		t.Fatal("the group key changed, or the shares did not")
	}
}

func TestResharingNeedsAQuorumWithItsShares(t *testing.T) {
	all, _ := reshare(t)
	all[0].cfg.Members = all[0].cfg.Members[:3]
	all[1].cfg.Old.Share = all[2].cfg.Old.Share
	hold(t.Context(), all[:2])
	wantBlame(t, all[:1], "3 of the present validators must take part, and only 2 do")
	wantBlame(t, all[1:2], "does not have its share")
}

// A liar changes what it says, the same for all.
type liar struct {
	*meeting
	change func(round int, body []byte) []byte
}

func (l liar) exchange(ctx context.Context, body []byte) ([][]byte, error) {
	return l.meeting.exchange(ctx, l.change(l.round, slices.Clone(body)))
}

func (o *player) lie(change func(round int, body []byte) []byte) {
	o.through = func(m *meeting) rounds { return liar{m, change} }
}

// flip changes one bit in a round's body for each offset, which counts from the end.
func flip(offsets map[int][]int) func(int, []byte) []byte {
	return func(round int, body []byte) []byte {
		for _, offset := range offsets[round] {
			body[len(body)-offset] ^= 1
		}
		return body
	}
}

func TestACheatIsNamed(t *testing.T) {
	for text, offsets := range map[string]map[int][]int{
		"dave has another plan":                             {roundGreeting: {threshold.PublicKeyBytes + 1}},
		"dave cheated: malformed encoding: a point is not":  {roundDeal: {3*sealedShareBytes + 1}},
		"dave cheated: it dealt carol a wrong share":        {roundDeal: {1}, roundAnswer: {1}},
		"dave cheated: 3 members got a wrong share":         {roundDeal: {1, sealedShareBytes + 1, 2*sealedShareBytes + 1}},
		"dave cheated: it complains of a share that was ne": {roundComplaint: {1}},
		"dave cheated: it does not hold a working share":    {roundProof: {1}},
	} {
		t.Run(text, func(t *testing.T) {
			all := four(t)
			all[3].lie(flip(offsets))
			hold(t.Context(), all)
			wantBlame(t, all[:3], text)
		})
	}
}

func TestAnOldHolderMustPassOnItsOwnShare(t *testing.T) {
	all, old := reshare(t)
	all[3].lie(func(round int, body []byte) []byte {
		if round == roundDeal {
			copy(body, old.Key().Bytes())
		}
		return body
	})
	hold(t.Context(), all)
	wantBlame(t, all[:3], "dave cheated: what it passes on is not its share")
}

func TestADisputeThatTheDealerSettlesDoesNoHarm(t *testing.T) {
	all := four(t)
	all[3].lie(flip(map[int][]int{roundDeal: {1, sealedShareBytes + 1}}))
	hold(t.Context(), all)
	wantKey(t, all, 4)
}

// twoFaced changes the messages of one round to the first member.
type twoFaced struct {
	p2p.Sender
	members, round int
	change         func(message []byte) []byte
}

func (s twoFaced) Send(to int, lane p2p.Lane, message []byte) {
	for peer := range s.members {
		if to == peer || to == p2p.Everyone {
			if peer == 0 && int(message[0]) == s.round {
				s.Sender.Send(peer, lane, s.change(slices.Clone(message)))
			} else {
				s.Sender.Send(peer, lane, message)
			}
		}
	}
}

func TestTellingMembersDifferentThingsIsFoundOut(t *testing.T) {
	const headBytes, receiptBytes = 1 + ed25519.SignatureSize, 32 + ed25519.SignatureSize
	for text, change := range map[string]func(*meeting, []byte) []byte{
		"dave cheated: it signed two different deals": func(m *meeting, message []byte) []byte {
			message[len(message)-1] ^= 1
			return m.seal(message[headBytes+4*receiptBytes:])
		},
		"dave cheated: its deal is not properly signed": func(_ *meeting, message []byte) []byte { return message[:len(message)-1] },
		"dave cheated: it lied about the deal of bob": func(_ *meeting, message []byte) []byte {
			message[headBytes+receiptBytes] ^= 1
			return message
		},
	} {
		t.Run(text, func(t *testing.T) {
			all, round := four(t), roundDeal
			if strings.Contains(text, "lied") {
				round = roundComplaint
			}
			all[3].through = func(m *meeting) rounds {
				m.sender = twoFaced{m.sender, 4, round, func(message []byte) []byte { return change(m, message) }}
				return m
			}
			hold(t.Context(), all)
			wantBlame(t, all[:3], text)
		})
	}
}

func TestTheMissingAreNamed(t *testing.T) {
	all := players(t, "alice", "bob", "carol")
	all[0].cfg.Timeout = 10 * time.Millisecond
	hold(t.Context(), all[:1])
	wantBlame(t, all[:1], "no greeting came from bob, carol within 10ms")
}

func TestAMemberMayStartAgainWhileOthersAreAwaited(t *testing.T) {
	all := players(t, "alice", "carol", "bob") // nobody dials the last
	meetings := make(chan *meeting, 1)
	all[0].through = func(m *meeting) rounds { meetings <- m; return m }
	var running sync.WaitGroup
	running.Go(func() { hold(t.Context(), all[:1]) })
	alice := <-meetings

	firstTry, interrupt := context.WithCancel(t.Context())
	var bob sync.WaitGroup
	bob.Go(func() { hold(firstTry, all[2:]) })
	testwait.Until(t, "bob has greeted alice", func() bool {
		alice.mu.Lock()
		defer alice.mu.Unlock()
		return alice.members[2].messages[roundGreeting] != nil
	})
	interrupt()
	bob.Wait()
	wantBlame(t, all[2:], "interrupted while waiting for")

	all[2].cfg.Listener = players(t, "spare")[0].cfg.Listener
	hold(t.Context(), all[1:])
	running.Wait()
	wantKey(t, all, 3)
}
