package cw20

import (
	"errors"

	"github.com/dittochain/ditto/sdk/contract"
)

// An Expiration is the height or the time at which something ends. The zero
// value never comes.
type Expiration struct {
	clock clock
	at    uint64
}

type clock uint8

const (
	never clock = iota
	byHeight
	byTime
)

// AtHeight expires in the block of that height.
func AtHeight(height uint64) Expiration { return Expiration{byHeight, height} }

// AtTime expires in the first block at or after that time.
func AtTime(time contract.Timestamp) Expiration { return Expiration{byTime, uint64(time)} }

// Expired reports whether e has come by the block of the given height and time.
func (e Expiration) Expired(height uint64, time contract.Timestamp) bool {
	return e.clock == byHeight && height >= e.at || e.clock == byTime && uint64(time) >= e.at
}

// MarshalJSON writes {"at_height":5}, {"at_time":"5"} or {"never":{}}.
func (e Expiration) MarshalJSON() ([]byte, error) {
	switch e.clock {
	case byHeight:
		return contract.Message("at_height", e.at), nil
	case byTime:
		return contract.Message("at_time", contract.Timestamp(e.at)), nil
	}
	return contract.Message("never", nil), nil
}

// UnmarshalJSON reads what MarshalJSON writes.
func (e *Expiration) UnmarshalJSON(data []byte) error {
	var members map[string]contract.RawJSON
	if err := contract.Decode(data, &members); err != nil {
		return err
	}
	*e = Expiration{}
	switch one := len(members) == 1; {
	case one && members["at_height"] != nil:
		e.clock = byHeight
		return contract.Decode(members["at_height"], &e.at)
	case one && members["at_time"] != nil:
		e.clock = byTime
		return contract.Decode(members["at_time"], (*contract.Timestamp)(&e.at))
	case one && members["never"] != nil:
		return contract.Decode(members["never"], &struct{}{})
	}
	return errors.New("expected exactly one of at_height, at_time and never")
}
