package faulty

import (
	"fmt"
	"math/rand/v2"
	"time"
)

// A move is one thing that an adversary may do of its own accord, with its lock held.
type move struct {
	name string
	make func(*Adversary)
}

func (m move) String() string { return m.name }

// habits narrow an adversary down to a few kinds of mischief. One that did everything at once would be
// shut out for its malformed messages most of the time, and never get deep.
type habits struct {
	moves    []move
	pace     time.Duration // between moves, on average
	contents []content     // of the batches that it forges
	voice    voice         // how its node's own messages fare
	clerk    clerk         // what it does with forwarded transactions
	rude     bool          // it also sends what gets it dropped
	lies     bool          // in its proposals
	victims  uint64        // the peers that it singles out, a bit for each
}

func drawHabits(dice *rand.Rand) habits {
	forging := move{"forge", (*Adversary).forge}
	h := habits{
		moves: some(dice, forging, move{"replay", (*Adversary).replay}, move{"ask", (*Adversary).ask}, move{"certify", (*Adversary).certify}),
		pace:  pick(dice, 100*time.Millisecond, 300*time.Millisecond, time.Second),
		voice: pick(dice, faithful, faithful, mute, mute, partial, late),
		clerk: pick(dice, diligent, swallowing, refusing, absent),
		rude:  dice.IntN(4) == 0, lies: dice.IntN(2) == 0, victims: dice.Uint64(),
		contents: some(dice, empty, withdrawal, padding, skipped, greedy, paying, upload),
	}
	if dice.IntN(4) > 0 {
		h.moves = append(h.moves, forging, forging) // batches are what nobody else can make
	}
	if h.rude {
		h.moves, h.contents = append(h.moves, move{"garble", (*Adversary).garble}), append(h.contents, invalid)
	}
	return h
}

func (h habits) String() string {
	return fmt.Sprintf("moves %v every %v, batches %v, voice %s, clerk %s, lies in proposals %v", h.moves, h.pace, h.contents, h.voice, h.clerk, h.lies)
}
