package index

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/dchest/siphash"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

const (
	// segmentPostings is some 10,000 ordinary transactions. A search seeks once in each segment, and
	// the postings of the unfinished one are in memory.
	segmentPostings = 1 << 18
	chunkBytes      = 4 << 10
)

// roomFor leaves some to spare, since a segment ends with a whole transaction.
func roomFor(postings int) int { return postings + postings/16 }

// posting says that a transaction has an attribute. The term is a hash of its tag and value.
type posting struct{ term, serial uint64 }

// termHasher is keyed with a secret of this node, so that nobody can craft an attribute that passes for
// another. Searches trust the hashes: among a billion terms, a given one meets a twin by chance once in
// 18 billion times.
type termHasher struct{ key0, key1 uint64 }

func loadTermHasher(db *pebble.DB) (termHasher, error) {
	const size = 16
	secret, err := get(db, kindSecret.prefix())
	if err == nil && secret == nil {
		secret = make([]byte, size)
		rand.Read(secret)
		err = db.Set(kindSecret.prefix(), secret, pebble.Sync)
	}
	if err != nil {
		return termHasher{}, err
	}
	if len(secret) != size {
		return termHasher{}, fmt.Errorf("%w: a secret of %d bytes", codec.ErrMalformed, len(secret))
	}
	return termHasher{binary.BigEndian.Uint64(secret), binary.BigEndian.Uint64(secret[8:])}, nil
}

// hash takes the tag in a buffer that it may append to.
func (h termHasher) hash(tag []byte, value string) uint64 {
	return siphash.Hash(h.key0, h.key1, binary.BigEndian.AppendUint32(append(tag, value...), uint32(len(tag))))
}

func (h termHasher) term(t eventquery.Term) uint64 { return h.hash([]byte(t.Tag), t.Value) }

func (h termHasher) appendPostings(postings []posting, serial uint64, events []chain.Event) []posting {
	var buffer [256]byte
	for _, event := range events {
		prefix := append(append(buffer[:0], event.Type...), '.')
		for _, attribute := range event.Attributes {
			postings = append(postings, posting{h.hash(append(prefix, attribute.Key...), attribute.Value), serial})
		}
	}
	return postings
}

// segment is a range of serials whose postings are stored together, sorted by term and cut into chunks.
// A chunk is a list of terms, each followed by the gaps between its serials.
type segment struct{ first, end uint64 }

func writeSegment(out *putter, s segment, sorted []posting) {
	out.putNumber(numberKey(kindSegment, s.end), s.first)
	var chunk, gaps []byte
	for len(sorted) > 0 {
		term, next := sorted[0].term, s.first
		for gaps = gaps[:0]; len(sorted) > 0 && sorted[0].term == term; sorted = sorted[1:] {
			if serial := sorted[0].serial; serial >= next { // else the transaction has the attribute twice
				gaps, next = codec.AppendUint(gaps, serial-next), serial+1
			}
		}
		chunk = codec.AppendBytes(binary.BigEndian.AppendUint64(chunk, term), gaps)
		if len(sorted) == 0 {
			out.put(chunkKey(s.end, math.MaxUint64), chunk) // so that no seek leaves the segment
		} else if len(chunk) >= chunkBytes {
			out.put(chunkKey(s.end, term), chunk)
			chunk = chunk[:0]
		}
	}
}

// A termSorter keeps its buffers, since fresh megabytes cost more than the sorting.
type termSorter [2][]posting

// sort returns a copy, valid until the next one, in which equal terms keep their order. Terms are random, so a radix
// sort of their top bits leaves next to nothing for the insertion sort. That is several times faster than comparing.
func (s *termSorter) sort(postings []posting) []posting {
	const bits, mask, passes = 11, 1<<11 - 1, 3
	buffers := *s
	for i := range buffers {
		buffers[i] = slices.Grow(buffers[i][:0], len(postings))[:len(postings)]
	}
	if len(postings) <= roomFor(segmentPostings) {
		*s = buffers
	}
	for pass := range passes {
		shift, sorted := uint(64-(passes-pass)*bits), buffers[pass%2]
		var places [mask + 2]int32
		for _, p := range postings {
			places[p.term>>shift&mask+1]++
		}
		for digit := range mask {
			places[digit+1] += places[digit]
		}
		for _, p := range postings {
			place := &places[p.term>>shift&mask]
			sorted[*place] = p
			*place++
		}
		postings = sorted
	}
	for i := range postings {
		for ; i > 0 && postings[i-1].term > postings[i].term; i-- {
			postings[i-1], postings[i] = postings[i], postings[i-1]
		}
	}
	return postings
}

// appendSerials appends those of the segment that have the term, ascending.
func (s segment) appendSerials(serials []uint64, chunks *pebble.Iterator, term uint64) ([]uint64, error) {
	if !chunks.SeekGE(chunkKey(s.end, term)) || keyNumber(chunks.Key()) != s.end {
		if err := chunks.Error(); err != nil {
			return nil, err
		}
		return nil, fmt.Errorf("the index lacks a chunk of segment %d", s.end)
	}
	r := codec.NewReader(chunks.Value())
	for r.Len() > 0 {
		var stored [8]byte
		r.Fill(stored[:])
		if gaps := r.Bytes(math.MaxInt); binary.BigEndian.Uint64(stored[:]) == term {
			return appendGaps(serials, s.first, gaps)
		}
	}
	return serials, r.Err()
}

func appendGaps(serials []uint64, next uint64, gaps []byte) ([]uint64, error) {
	r := codec.NewReader(gaps)
	for ; r.Len() > 0; next++ {
		next += r.Uint()
		serials = append(serials, next)
	}
	return serials, r.Err()
}

// appendTailSerials is segment.appendSerials for the postings that are not stored yet.
func appendTailSerials(serials []uint64, tail []posting, term uint64) []uint64 {
	for _, p := range tail {
		if p.term == term && (len(serials) == 0 || serials[len(serials)-1] != p.serial) {
			serials = append(serials, p.serial)
		}
	}
	return serials
}
