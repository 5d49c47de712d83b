package pb

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// The seconds of the years 1 to 9999.
const firstSecond, lastSecond = -62135596800, 253402300799

// NewTimestamp returns t as a Timestamp.
func NewTimestamp(t time.Time) *Timestamp {
	return &Timestamp{Seconds: t.Unix(), Nanos: int32(t.Nanosecond())}
}

// Valid reports whether x, which may be nil, is the one spelling of a time in the years 1 to 9999.
func (x *Timestamp) Valid() bool {
	return x.GetSeconds() >= firstSecond && x.GetSeconds() <= lastSecond && x.GetNanos() >= 0 && x.GetNanos() < 1e9
}

// Time returns a valid x in UTC.
func (x *Timestamp) Time() time.Time { return time.Unix(x.GetSeconds(), int64(x.GetNanos())).UTC() }

// NewDuration returns d as a Duration.
func NewDuration(d time.Duration) *Duration {
	return &Duration{Seconds: int64(d / time.Second), Nanos: int32(d % time.Second)}
}

// Valid reports whether x, which may be nil, is the one spelling of a time.Duration that is not negative.
func (x *Duration) Valid() bool {
	return x.GetSeconds() >= 0 && x.GetSeconds() < math.MaxInt64/int64(time.Second) && x.GetNanos() >= 0 && x.GetNanos() < 1e9
}

// Span returns a valid x.
func (x *Duration) Span() time.Duration {
	return time.Duration(x.GetSeconds())*time.Second + time.Duration(x.GetNanos())
}

// Text returns x as protobuf's JSON does, such as "1.5s".
func (x *Duration) Text() string {
	return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%d.%09d", x.GetSeconds(), x.GetNanos()), "0"), ".") + "s"
}
