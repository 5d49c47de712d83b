package sim

import "math/bits"

// A set holds numbers below 128: validators, or nodes.
type set [2]uint64

func (s *set) add(i int) { s[i>>6] |= 1 << (i & 63) }

func (s set) has(i int) bool { return s[i>>6]>>(i&63)&1 == 1 }

func (s set) size() int { return bits.OnesCount64(s[0]) + bits.OnesCount64(s[1]) }

func (s set) union(t set) set { return set{s[0] | t[0], s[1] | t[1]} }

// within returns the members below limit.
func (s set) within(limit int) set {
	return set{s[0] & (1<<min(limit, 64) - 1), s[1] & (1<<max(limit-64, 0) - 1)}
}
