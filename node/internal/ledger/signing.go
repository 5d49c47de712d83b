package ledger

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/disk"
)

// Signing says that this ledger holds everything that a validator has ever signed. Set-up creates it.
// A ledger without it may be missing signatures, so its node must not sign.
type Signing struct {
	Identity ed25519.PublicKey
	// Recovering says that it does not hold everything yet, and that the operator has asked for a recovery.
	Recovering bool
	// LostBatches is the highest number that the validator can have given a batch before a recovery.
	LostBatches uint64
}

// Signing returns the signing record, or nil.
func (l *Ledger) Signing() (*Signing, error) {
	encoded, err := disk.Get(l.db, key(keySigning))
	if encoded == nil {
		return nil, err
	}
	r := codec.NewReader(encoded)
	s := &Signing{Identity: r.Bytes(len(encoded)), Recovering: r.Bool(), LostBatches: r.Uint()}
	if err := r.Done(); err != nil {
		return nil, fmt.Errorf("stored signing record: %w", err)
	}
	return s, nil
}

// PutSigning writes the signing record, durably.
func (l *Ledger) PutSigning(s Signing) error {
	return l.db.Set(key(keySigning), codec.AppendUint(codec.AppendBool(codec.AppendBytes(nil, s.Identity), s.Recovering), s.LostBatches), pebble.Sync)
}

// DeleteSigning removes the signing record, durably, once it is known to be incomplete.
func (l *Ledger) DeleteSigning() error { return l.db.Delete(key(keySigning), pebble.Sync) }

// Seal stores the validator's own next batch with its batch counter, durably.
func (l *Ledger) Seal(b *batch.Batch) error {
	write := l.db.NewBatch()
	defer write.Close()
	if err := errors.Join(
		write.Set(batchKey(b.BatchRef), b.Bytes, nil),
		write.Set(key(keyLastSealed), codec.AppendUint(nil, b.Number), nil),
	); err != nil {
		return err
	}
	return write.Commit(pebble.Sync)
}

// LastSealed returns the validator's batch counter.
func (l *Ledger) LastSealed() (uint64, error) { return l.number(keyLastSealed) }

// RulesOut reports whether the validator's own batch cannot have been sealed on this ledger alone: its
// number is beyond the counter, or another batch has it. One that is merely absent may be pruned.
func (l *Ledger) RulesOut(own chain.BatchRef) (bool, error) {
	last, err := l.LastSealed()
	if err != nil || own.Number > last {
		return err == nil, err
	}
	rival, origin := false, uint64(own.Origin)
	err = disk.Scan(l.db, key(prefixBatch, origin, own.Number), key(prefixBatch, origin, own.Number+1), func(k, _ []byte) error {
		rival = rival || !bytes.Equal(k, batchKey(own))
		return nil
	})
	return rival, err
}

// Unresolved returns the number of the first own batch that may hold a transaction whose fate is open.
func (l *Ledger) Unresolved() (uint64, error) { return l.number(keyUnresolved) }

// PutUnresolved moves that mark. Losing the write only makes a restart read more.
func (l *Ledger) PutUnresolved(number uint64) error {
	return l.db.Set(key(keyUnresolved), codec.AppendUint(nil, number), pebble.NoSync)
}

func (l *Ledger) number(k byte) (uint64, error) {
	encoded, err := disk.Get(l.db, key(k))
	if encoded == nil {
		return 0, err
	}
	r := codec.NewReader(encoded)
	return r.Uint(), r.Done()
}

// Dropped is an acknowledged transaction that will not run, with the reason.
type Dropped struct {
	Serial uint64 // counts drops
	Hash   chain.Hash
	Reason string
}

// MaxDropped is how many of the latest drops are remembered.
const MaxDropped = 1 << 16

// PutDropped remembers a drop in place of the one MaxDropped before it.
func (l *Ledger) PutDropped(d Dropped) error {
	value := codec.AppendBytes(append(codec.AppendUint(nil, d.Serial), d.Hash[:]...), d.Reason)
	return l.db.Set(key(prefixDropped, d.Serial%MaxDropped), value, pebble.NoSync)
}

// AllDropped returns the remembered drops, in no particular order.
func (l *Ledger) AllDropped() ([]Dropped, error) {
	var all []Dropped
	err := disk.Scan(l.db, key(prefixDropped), key(prefixDropped+1), func(_, value []byte) error {
		r := codec.NewReader(value)
		d := Dropped{Serial: r.Uint()}
		r.Fill(d.Hash[:])
		d.Reason = r.Text(len(value))
		all = append(all, d)
		return r.Done()
	})
	return all, err
}
