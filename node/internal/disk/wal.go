package disk

import (
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const walCategory vfs.DiskWriteCategory = "pebble-wal"

// walGuard aborts when the write-ahead log of an open database fails. Pebble would panic at the next write.
type walGuard struct {
	vfs.FS
	abort  func(error)
	opened atomic.Bool
}

func (g *walGuard) check(err error) error {
	if err != nil && g.opened.Load() {
		g.abort(err)
	}
	return err
}

func (g *walGuard) guard(category vfs.DiskWriteCategory, file vfs.File, err error) (vfs.File, error) {
	if category != walCategory || g.check(err) != nil {
		return file, err
	}
	return walFile{file, g}, nil
}

func (g *walGuard) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := g.FS.Create(name, category)
	return g.guard(category, file, err)
}

func (g *walGuard) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := g.FS.ReuseForWrite(old, name, category)
	return g.guard(category, file, err)
}

type walFile struct {
	vfs.File
	guard *walGuard
}

func (f walFile) Write(data []byte) (int, error) {
	n, err := f.File.Write(data)
	return n, f.guard.check(err)
}

func (f walFile) SyncTo(length int64) (bool, error) {
	full, err := f.File.SyncTo(length)
	return full, f.guard.check(err)
}

func (f walFile) Sync() error     { return f.guard.check(f.File.Sync()) }
func (f walFile) SyncData() error { return f.guard.check(f.File.SyncData()) }
