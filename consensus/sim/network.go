package sim

import "time"

// Network names a model of the links between validators.
type Network string

const (
	// Uniform delivers everything after the same delay, whatever its size.
	Uniform Network = "uniform"
	// WAN spreads the validators over five regions, with up to 10% jitter and 1 Gbit/s out of each.
	WAN Network = "wan"
)

// roundTrips holds typical times in milliseconds between the paper's regions: N. Virginia,
// N. California, Sydney, Stockholm and Tokyo. Validator i is in region i mod 5.
var roundTrips = [5][5]time.Duration{
	{1, 60, 200, 110, 145},
	{60, 1, 140, 170, 105},
	{200, 140, 1, 295, 105},
	{110, 170, 295, 1, 245},
	{145, 105, 105, 245, 1},
}

const wanByteTime = 8 * time.Nanosecond // 1 Gbit/s

func wanDelay(from, to int) time.Duration {
	return roundTrips[from%len(roundTrips)][to%len(roundTrips)] * time.Millisecond / 2
}

// An uplink is a validator's outgoing bandwidth. Consensus has its own connections, so its messages
// queue only behind each other, while batches queue behind everything.
type uplink struct{ consensusUntil, bulkUntil time.Duration }

// transmit returns how long it takes until the last of the bytes has left.
func (u *uplink) transmit(now time.Duration, bytes int, bulk bool) time.Duration {
	busy := time.Duration(bytes) * wanByteTime
	u.bulkUntil = max(u.bulkUntil, now) + busy
	if bulk {
		return u.bulkUntil - now
	}
	u.consensusUntil = max(u.consensusUntil, now) + busy
	return u.consensusUntil - now
}
