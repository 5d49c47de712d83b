// Package rota says who leads each round, from the committed chain alone.
//
// A fallback block names its view's leaders, who take turns from its proposer on. A validator that
// it leaves out returns when a batch of its own commits, after a wait that doubles each time it is
// left out again. Leader choice bears on liveness only.
package rota

import (
	"math"
	"slices"

	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

const (
	// Waits are in blocks. The first outlasts the batches that a dead validator left behind.
	firstWait  = 8
	maxStrikes = 7    // a wait of 512 blocks
	amnesty    = 1024 // blocks past its wait, after which a leading validator's strikes are forgotten

	// Whoever votes to the leader of round r has committed round r-3, and perhaps no more.
	notice = 3
	never  = math.MaxUint64
)

// Rota is the leader schedule of one view. In its zero value all lead in turn from round 1 on.
type Rota struct {
	start    uint64    // the round of the view's fallback block
	first    int       // its proposer
	absences []absence // by ascending validator
}

// An absence is the record of a validator that is off the rota or lately was.
type absence struct {
	validator int
	leadsFrom uint64 // a round, or never
	waitUntil uint64 // a height
	strikes   int
}

func (r *Rota) absence(validator int) absence {
	for _, a := range r.absences {
		if a.validator == validator {
			return a
		}
	}
	return absence{validator: validator}
}

// Leader returns which of n validators leads a round. The answer is the same from the commit of
// round-3, or of the view's fallback block if that is later, to the end of the view.
func (r *Rota) Leader(n int, round uint64) int {
	leaders := n
	for _, a := range r.absences {
		if a.leadsFrom > round {
			leaders--
		}
	}
	turn := int((round - r.start - 1) % uint64(leaders))
	if leaders == n {
		return (r.first + turn) % n
	}
	for validator := r.first; ; validator = (validator + 1) % n {
		if r.absence(validator).leadsFrom <= round {
			if turn--; turn < 0 {
				return validator
			}
		}
	}
}

// Members returns the validators that lead or are about to.
func (r *Rota) Members(n int) []int {
	members := make([]int, 0, n)
	for validator := range n {
		if r.absence(validator).leadsFrom != never {
			members = append(members, validator)
		}
	}
	return members
}

// Waiting reports whether a validator is off the rota and may not yet return at a height.
func (r *Rota) Waiting(validator int, height uint64) bool {
	a := r.absence(validator)
	return a.leadsFrom == never && height < a.waitUntil
}

// Apply takes the next committed block, and reports whether Members may have changed. origins is
// Config.Origins. Being left out by a fallback block counts as a strike only if strike is set.
func (r *Rota) Apply(b *wire.Block, n int, origins []int, strike bool) (changed bool) {
	if b.Fallback {
		r.replace(b, n, strike)
		changed = true
	}
	for i := range r.absences {
		a := &r.absences[i]
		origin := a.validator
		if origins != nil {
			origin = origins[a.validator]
		}
		own := func(ref chain.BatchRef) bool { return ref.Origin == origin }
		if !b.Fallback && a.leadsFrom == never && b.Height >= a.waitUntil && slices.ContainsFunc(b.Batches, own) {
			a.leadsFrom, changed = b.Round+notice, true
		}
	}
	r.absences = slices.DeleteFunc(r.absences, func(a absence) bool {
		return a.leadsFrom <= b.Round && (a.strikes == 0 || b.Height >= a.waitUntil+amnesty)
	})
	return changed
}

func (r *Rota) replace(b *wire.Block, n int, strike bool) {
	var absences []absence
	for validator := range n {
		a := r.absence(validator)
		switch _, named := slices.BinarySearch(b.Rota, validator); {
		case named:
			a.leadsFrom = 0
		case a.leadsFrom != never && strike:
			a.strikes = min(a.strikes+1, maxStrikes)
			a.leadsFrom, a.waitUntil = never, b.Height+firstWait<<(a.strikes-1)
		default:
			a.leadsFrom = never
		}
		if a.leadsFrom == never || a.strikes > 0 {
			absences = append(absences, a)
		}
	}
	*r = Rota{start: b.Round, first: b.Proposer, absences: absences}
}

// Append appends the rota's encoding to b.
func (r *Rota) Append(b []byte) []byte {
	b = codec.AppendInt(codec.AppendInt(codec.AppendUint(b, r.start), r.first), len(r.absences))
	for _, a := range r.absences {
		b = codec.AppendInt(codec.AppendInt(b, a.validator), a.strikes)
		b = codec.AppendUint(codec.AppendUint(b, a.leadsFrom), a.waitUntil)
	}
	return b
}

// Read reads what Append wrote for n validators.
func Read(r *codec.Reader, n int) Rota {
	rota := Rota{start: r.Uint(), first: r.Int(n - 1)}
	leaders := n
	for i := range r.Count(n, 4) {
		a := absence{validator: r.Int(n - 1), strikes: r.Int(maxStrikes), leadsFrom: r.Uint(), waitUntil: r.Uint()}
		if a.leadsFrom > 0 {
			leaders--
		}
		if leaders == 0 || (i > 0 && a.validator <= rota.absences[i-1].validator) {
			r.Fail("a rota that is empty or out of order")
		}
		rota.absences = append(rota.absences, a)
	}
	return rota
}
