// Package disk opens a node's pebble databases and checks their format version.
package disk

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// A database has the first format until Raise. The two differ in what the epochs in them may say.
const firstFormat, newestFormat = 1, 2

var versionKey = []byte("version")

// Config says how to open a database.
type Config struct {
	FS            vfs.FS
	Dir           string
	MemTableBytes uint64
	CacheBytes    int64
	Boundaries    [][]byte // keys, in order, that no file spans
	Log           *slog.Logger
	// SeparateValues keeps large values out of the tables. Otherwise a contract could make its reads
	// of small values load large dead ones, which gas cannot see.
	SeparateValues bool
	// Fail is told of a fault in background work, such as a full disk.
	Fail func(error)
	// Abort is told of a write that failed half-way. It must not return: pebble would go on as if the
	// write had succeeded.
	Abort func(error)
}

// Open opens the database in cfg.Dir, creating it if need be.
func Open(cfg Config) (*pebble.DB, error) {
	fs := &walGuard{FS: manifestSyncer{tableBuffers{cfg.FS}}, abort: func(err error) { cfg.Abort(cfg.fault(err)) }}
	options := &pebble.Options{
		FS:                    fs,
		FormatMajorVersion:    pebble.FormatValueSeparation, // pinned, so that a new pebble never migrates by itself
		MemTableSize:          cfg.MemTableBytes,
		CacheSize:             cfg.CacheBytes,
		L0CompactionThreshold: 10, // five flushes share one rewrite of the level below
		L0StopWritesThreshold: 48,
		LBaseMaxBytes:         256 << 20,
		Logger:                logger{cfg},
		EventListener:         &pebble.EventListener{BackgroundError: func(err error) { cfg.Fail(cfg.fault(err)) }},
	}
	options.TargetFileSizes[0] = 8 << 20
	options.Experimental.SpanPolicyFunc = CutAt(cfg.Boundaries)
	options.Experimental.ValueSeparationPolicy = func() pebble.ValueSeparationPolicy {
		return pebble.ValueSeparationPolicy{
			Enabled: cfg.SeparateValues, MinimumSize: 4096, MaxBlobReferenceDepth: 10, RewriteMinimumAge: 5 * time.Minute, TargetGarbageRatio: 0.2,
		}
	}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	options.Levels[0].Compression = func() *sstable.CompressionProfile { return sstable.FastestCompression }
	db, err := pebble.Open(cfg.Dir, options)
	if errors.Is(err, syscall.EAGAIN) || (err != nil && strings.Contains(err.Error(), "lock held")) {
		return nil, fmt.Errorf("%s is in use by another node: stop that one first", cfg.Dir)
	} else if err != nil {
		return nil, cfg.fault(err)
	}
	fs.opened.Store(true)
	if err := checkVersion(db); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", cfg.Dir, err), db.Close())
	}
	return db, nil
}

// CutAt is a policy that ends a file at each of some keys, which are in order.
func CutAt(boundaries [][]byte) pebble.SpanPolicyFunc {
	return func(start []byte) (policy pebble.SpanPolicy, end []byte, err error) {
		for _, boundary := range boundaries {
			if bytes.Compare(start, boundary) < 0 {
				return policy, boundary, nil
			}
		}
		return policy, nil, nil
	}
}

func (cfg Config) fault(err error) error {
	return fmt.Errorf("the disk under %s is full or failing; mend that and start the node again: %w", cfg.Dir, err)
}

func checkVersion(db *pebble.DB) error {
	stored, err := SetOnce(db, versionKey, []byte{firstFormat})
	if err == nil && (len(stored) != 1 || stored[0] < firstFormat || stored[0] > newestFormat) {
		err = fmt.Errorf("the database has format version %v and this dittod reads %d: use a newer dittod", stored, newestFormat)
	}
	return err
}

// Raise gives db the newest format unless it has that, in one durable write with what migrate, which may be nil, adds.
func Raise(db *pebble.DB, migrate func(*pebble.Batch) error) error {
	if stored, err := Get(db, versionKey); err != nil || bytes.Equal(stored, []byte{newestFormat}) {
		return err
	}
	write := db.NewBatch()
	defer write.Close()
	err := write.Set(versionKey, []byte{newestFormat}, nil)
	if migrate != nil {
		err = errors.Join(err, migrate(write))
	}
	if err != nil {
		return err
	}
	return write.Commit(pebble.Sync)
}

// SetOnce durably sets key unless it has a value, and returns the value that it has then.
func SetOnce(db *pebble.DB, key, value []byte) ([]byte, error) {
	if stored, err := Get(db, key); stored != nil || err != nil {
		return stored, err
	}
	return value, db.Set(key, value, pebble.Sync)
}

// Get returns a copy of the value at key, or nil if there is none.
func Get(db pebble.Reader, key []byte) ([]byte, error) {
	value, closer, err := db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return append([]byte{}, value...), closer.Close()
}

// Scan visits the entries from lower up to upper in order. Key and value are valid during the visit alone.
func Scan(db pebble.Reader, lower, upper []byte, visit func(key, value []byte) error) error {
	it, err := db.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
	if err != nil {
		return err
	}
	for it.First(); it.Valid() && err == nil; it.Next() {
		err = visit(it.Key(), it.Value())
	}
	return errors.Join(err, it.Close())
}

// Last returns a copy of the last entry from lower up to upper. The key is nil if there is none.
func Last(db pebble.Reader, lower, upper []byte) (key, value []byte, err error) {
	it, err := db.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
	if err != nil {
		return nil, nil, err
	}
	if it.Last() {
		key, value = bytes.Clone(it.Key()), bytes.Clone(it.Value())
	}
	if err := it.Close(); err != nil {
		return nil, nil, err
	}
	return key, value, nil
}

type logger struct{ cfg Config }

func (l logger) Infof(format string, args ...any) {
	l.cfg.Log.Debug("pebble", "message", fmt.Sprintf(format, args...))
}

func (l logger) Errorf(format string, args ...any) {
	l.cfg.Log.Warn("pebble", "message", fmt.Sprintf(format, args...))
}

func (l logger) Fatalf(format string, args ...any) {
	err := l.cfg.fault(fmt.Errorf(format, args...))
	l.cfg.Abort(err)
	panic(err)
}
