package sim

import "time"

// dice are a stream of random numbers that is cheap to derive from what a message says, so that every
// copy of the message meets the same fate.
type dice uint64

// mix scrambles two numbers into one, as SplitMix64 does.
func mix(a, b uint64) uint64 {
	x := a + (b+1)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// about derives other dice, which depend on these and on the keys alone.
func (d dice) about(keys ...uint64) dice {
	for _, key := range keys {
		d = dice(mix(uint64(d), key))
	}
	return d
}

func (d *dice) roll() uint64 {
	*d = dice(mix(uint64(*d), 0))
	return uint64(*d)
}

func (d *dice) below(limit int) int { return int(d.roll() % uint64(limit)) }

func (d *dice) percent(chance int) bool { return d.below(100) < chance }

func (d *dice) permille(chance int) bool { return d.below(1000) < chance }

// upTo returns a span from zero to limit.
func (d *dice) upTo(limit time.Duration) time.Duration {
	return time.Duration(d.roll() % uint64(limit+1))
}

func pick[T any](d *dice, options ...T) T { return options[d.below(len(options))] }
