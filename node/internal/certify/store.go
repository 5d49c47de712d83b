package certify

import (
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/disk"
	"github.com/dittochain/ditto/node/internal/executor"
)

// The keys in the state database.
const (
	keyLatest   = 'c'
	keyDiverged = 'x'
)

// Certified is a tip whose header the group has signed.
type Certified struct {
	*executor.Tip
	Signature threshold.Signature
}

// Certificate returns what a light client needs of c.
func (c *Certified) Certificate() chain.Certificate {
	return chain.Certificate{Header: c.Header, Signature: c.Signature}
}

// Append appends c's encoding to b.
func (c *Certified) Append(b []byte) []byte { return append(c.Tip.Append(b), c.Signature[:]...) }

// ReadCertified reads what Append wrote. It does not verify the signature.
func ReadCertified(r *codec.Reader) *Certified {
	c := &Certified{Tip: executor.ReadTip(r)}
	r.Fill(c.Signature[:])
	return c
}

// Save stores c as the latest.
func (c *Certified) Save(to pebble.Writer) error {
	return to.Set([]byte{keyLatest}, c.Append(nil), pebble.NoSync)
}

// LoadLatest returns the last certified tip, or nil.
func LoadLatest(db pebble.Reader) (*Certified, error) { return load(db, keyLatest, ReadCertified) }

// Diverged says that this node's chain is not the one that the validators certified.
type Diverged struct{ Ours, Theirs chain.Header }

func (d *Diverged) Error() string {
	return fmt.Sprintf("at height %d this node has state root %.16s and results root %.16s, but the validators certified %.16s and %.16s: "+
		"'dittod compare' names the first key that differs", d.Ours.Height, d.Ours.StateRoot, d.Ours.ResultsRoot, d.Theirs.StateRoot, d.Theirs.ResultsRoot)
}

func (d *Diverged) save(db *pebble.DB) error {
	return db.Set([]byte{keyDiverged}, d.Theirs.Append(d.Ours.Append(nil)), pebble.Sync)
}

// LoadDiverged returns why the node stopped for good, or nil.
func LoadDiverged(db pebble.Reader) (*Diverged, error) {
	return load(db, keyDiverged, func(r *codec.Reader) *Diverged {
		return &Diverged{Ours: chain.ReadHeader(r), Theirs: chain.ReadHeader(r)}
	})
}

func load[T any](db pebble.Reader, key byte, read func(*codec.Reader) *T) (*T, error) {
	stored, err := disk.Get(db, []byte{key})
	if stored == nil {
		return nil, err
	}
	r := codec.NewReader(stored)
	value := read(r)
	if err := r.Done(); err != nil {
		return nil, fmt.Errorf("a stored certificate: %w", err)
	}
	return value, nil
}
