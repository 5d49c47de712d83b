package disk_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/dittochain/ditto/node/internal/disk"
	"github.com/dittochain/ditto/node/internal/fixture"
)

func open(fs vfs.FS) (*pebble.DB, error) {
	return disk.Open(disk.Config{FS: fs, Dir: "db", MemTableBytes: 1 << 18, CacheBytes: 1 << 18, Log: fixture.Log, Fail: func(error) {}})
}

func TestACrashWhileTheManifestChangesLosesNothing(t *testing.T) {
	fs := vfs.NewCrashableMem()
	db := fixture.Must(open(fs))
	fixture.Must(disk.SetOnce(db, []byte("key"), []byte("value")))
	fixture.Must(0, db.Close())

	var crashed []*vfs.MemFS
	fixture.Must(0, fixture.Must(open(errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		for seed := uint64(0); seed < 16 && op.Kind == errorfs.OpRemove && strings.Contains(op.Path, "marker.manifest"); seed++ {
			crashed = append(crashed, fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: rand.New(rand.NewPCG(seed, 0))}))
		}
		return nil
	})))).Close())
	if len(crashed) == 0 {
		t.Fatal("the manifest did not change")
	}
	for _, remains := range crashed {
		db, err := open(remains)
		if err != nil {
			t.Fatal(err)
		}
		if value := fixture.Must(disk.Get(db, []byte("key"))); string(value) != "value" {
			t.Errorf("%q", value)
		}
		fixture.Must(0, db.Close())
	}
}

func TestAFailedLogWriteAbortsThoughNobodyWaitsForIt(t *testing.T) {
	var full atomic.Bool
	fs := errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if full.Load() && op.Kind == errorfs.OpFileWrite && strings.HasSuffix(op.Path, ".log") {
			return syscall.ENOSPC
		}
		return nil
	}))
	aborted := make(chan error)
	db := fixture.Must(disk.Open(disk.Config{FS: fs, Dir: "db", MemTableBytes: 1 << 20, CacheBytes: 1 << 18, Log: fixture.Log, Abort: func(err error) {
		aborted <- err
		select {}
	}}))
	full.Store(true)
	fixture.Must(0, db.Set([]byte("key"), make([]byte, 100_000), pebble.NoSync))
	if err := <-aborted; !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), "the disk under db is full") {
		t.Fatal(err)
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	fs := vfs.NewMem()
	db := fixture.Must(open(fs))
	fixture.Must(0, db.Set([]byte("version"), []byte{3}, pebble.Sync))
	fixture.Must(0, db.Close())
	if _, err := open(fs); err == nil || !strings.Contains(err.Error(), "format version [3]") {
		t.Fatal(err)
	}
}

func TestADatabaseIsMigratedOnceAndDurably(t *testing.T) {
	fs, migrations := vfs.NewCrashableMem(), 0
	for range 2 {
		db := fixture.Must(open(fs))
		fixture.Must(0, disk.Raise(db, func(*pebble.Batch) error { migrations++; return nil }))
		fs = fs.CrashClone(vfs.CrashCloneCfg{})
		fixture.Must(0, db.Close())
	}
	if migrations != 1 {
		t.Fatal(migrations)
	}
}
