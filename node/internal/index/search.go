package index

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Search counts the matches of a query and returns one page of them, which is read as the caller
// iterates. Its memory does not grow with the matches. When ctx ends it fails, and never returns a part.
func (x *Index) Search(ctx context.Context, query *eventquery.Query, page eventquery.Page) (iter.Seq2[*chain.TxRecord, error], int, error) {
	// Prune moves earliest before it deletes, so the snapshot holds all that these two name.
	x.mu.RLock()
	s := search{ctx: ctx, query: query, plan: query.Plan(), page: page, tip: x.tip, earliest: x.earliest}
	snapshot := x.db.NewSnapshot()
	x.mu.RUnlock()
	s.pages = cursor{index: x, db: snapshot}
	if err := errors.Join(s.run(), snapshot.Close()); err != nil {
		return nil, 0, err
	}
	found := s.found
	return func(yield func(*chain.TxRecord, error) bool) {
		pages := cursor{index: x, db: x.db}
		for _, serial := range found {
			if tx, err := pages.tx(serial); !yield(tx, err) || err != nil {
				return
			}
		}
	}, s.total, nil
}

type search struct {
	ctx      context.Context
	query    *eventquery.Query
	plan     eventquery.Plan
	page     eventquery.Page
	tip      tip
	earliest uint64
	pages    cursor

	first, end uint64      // the serials that the heights allow
	lists      [2][]uint64 // room that every segment reuses
	found      []uint64
	total      int
}

func (s *search) run() error {
	if s.plan.Hash != nil {
		serial, found, err := getNumber(s.pages.db, hashKey(kindTxHash, *s.plan.Hash))
		if !found || serial >= s.tip.next {
			return err
		}
		return s.consider(serial)
	}
	if err := s.bound(); err != nil || s.first >= s.end {
		return err
	}
	if len(s.plan.Terms) > 0 {
		return s.followPostings()
	}
	return s.scan()
}

// bound turns the heights into serials.
func (s *search) bound() error {
	if 0 < s.plan.MaxHeight && s.plan.MinHeight <= s.plan.MaxHeight && s.plan.MaxHeight < s.earliest {
		return prunedError(s.plan.MaxHeight, s.earliest)
	}
	low, high := max(s.plan.MinHeight, s.earliest, 1), min(s.plan.MaxHeight, s.tip.header.Height)
	if low > high {
		return nil
	}
	first, firstErr := getBlockRecord(s.pages.db, low)
	last, lastErr := getBlockRecord(s.pages.db, high)
	s.first, s.end = first.serial, last.end()
	return errors.Join(firstErr, lastErr)
}

// consider counts a candidate if it matches. Candidates come in the order of the page.
func (s *search) consider(serial uint64) error {
	if !s.plan.Exact {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		tx, err := s.pages.tx(serial)
		if err != nil || !s.query.MatchesTx(tx) {
			return err
		}
	}
	if s.total >= s.page.Skip && len(s.found) < s.page.Limit {
		s.found = append(s.found, serial)
	}
	s.total++
	return nil
}

func (s *search) scan() error {
	count := int(s.end - s.first)
	from, to := 0, count
	if s.plan.Exact { // all of them match, so only the page needs a visit
		from = min(s.page.Skip, count)
		to, s.total = min(from+s.page.Limit, count), from
	}
	for i := from; i < to; i++ {
		serial := s.first + uint64(i)
		if s.page.Descending {
			serial = s.end - 1 - uint64(i)
		}
		if err := s.consider(serial); err != nil {
			return err
		}
	}
	s.total += count - to
	return nil
}

func (s *search) followPostings() error {
	if s.page.Descending {
		if err := s.visitTail(); err != nil {
			return err
		}
		return s.visitSegments()
	}
	if err := s.visitSegments(); err != nil {
		return err
	}
	return s.visitTail()
}

func (s *search) visitTail() error {
	if s.end <= s.tip.sealed {
		return nil
	}
	return s.visit(func(to []uint64, term uint64) ([]uint64, error) {
		return appendTailSerials(to, s.tip.tail, term), nil
	})
}

func (s *search) visitSegments() (err error) {
	if s.first >= s.tip.sealed {
		return nil
	}
	segments, err := s.pages.db.NewIter(&pebble.IterOptions{
		LowerBound: numberKey(kindSegment, s.first+1), UpperBound: numberKey(kindSegment, s.tip.sealed+1),
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, segments.Close()) }()
	chunks, err := iterate(s.pages.db, kindChunk)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, chunks.Close()) }()

	valid, step := segments.First(), segments.Next
	if s.page.Descending {
		valid, step = segments.SeekGE(numberKey(kindSegment, min(s.end, s.tip.sealed))), segments.Prev
	}
	for ; valid; valid = step() {
		first, err := readNumber(segments.Value())
		if err != nil || first >= s.end {
			return err
		}
		stored := segment{first, keyNumber(segments.Key())}
		lookUp := func(to []uint64, term uint64) ([]uint64, error) { return stored.appendSerials(to, chunks, term) }
		if err := s.visit(lookUp); err != nil {
			return err
		}
	}
	return nil
}

// visit considers the transactions of one segment that have every term.
func (s *search) visit(lookUp func(to []uint64, term uint64) ([]uint64, error)) (err error) {
	var candidates []uint64
	for i, term := range s.plan.Terms {
		list := &s.lists[min(i, 1)]
		if *list, err = lookUp((*list)[:0], s.pages.index.terms.term(term)); err != nil {
			return err
		}
		if i == 0 {
			candidates = *list
		} else {
			candidates = intersect(candidates, *list)
		}
		if len(candidates) == 0 {
			break
		}
	}
	if s.page.Descending {
		slices.Reverse(candidates)
	}
	for _, serial := range candidates {
		if s.first <= serial && serial < s.end {
			if err := s.consider(serial); err != nil {
				return err
			}
		}
	}
	return s.ctx.Err()
}

// intersect returns what two ascending lists share, in a's memory.
func intersect(a, b []uint64) []uint64 {
	shared := a[:0]
	for _, serial := range a {
		for len(b) > 0 && b[0] < serial {
			b = b[1:]
		}
		if len(b) > 0 && b[0] == serial {
			shared = append(shared, serial)
		}
	}
	return shared
}
