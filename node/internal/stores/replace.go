package stores

import (
	"errors"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/node/internal/disk"
)

// Scratch lends use an empty state database beside the node's own, and deletes it afterwards.
func (s *Stores) Scratch(use func(*pebble.DB) error) error {
	dir := s.cfg.Home.Dir.StateDir() + ".certified"
	return errors.Join(s.fill(dir, use), s.cfg.FS.RemoveAll(dir))
}

func (s *Stores) fill(dir string, with func(*pebble.DB) error) error {
	if err := s.cfg.FS.RemoveAll(dir); err != nil {
		return err
	}
	db, err := s.openStateDB(dir)
	if err != nil {
		return err
	}
	return errors.Join(with(db), db.Close())
}

// ReplaceState has build fill a new database, which takes the closed state's place only once it is whole.
func (s *Stores) ReplaceState(build func(*pebble.DB) error) error {
	fs, state := s.cfg.FS, s.cfg.Home.Dir.StateDir()
	fresh, old := state+".new", state+".old"
	if err := fs.RemoveAll(old); err != nil {
		return err
	}
	if err := s.fill(fresh, build); err != nil {
		return errors.Join(err, fs.RemoveAll(fresh))
	}
	if err := fs.Rename(state, old); err != nil {
		return err
	}
	if err := fs.Rename(fresh, state); err != nil {
		return err
	}
	if err := disk.SyncDir(fs, filepath.Dir(state)); err != nil {
		return err
	}
	return fs.RemoveAll(old)
}
