package diskcache

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// use fills the entry for key unless it is there, and reports whether it was.
func use(t *testing.T, c *Cache, key byte) (found bool, dir string) {
	err := c.Use([32]byte{key}, func(entry string) error {
		dir = entry
		_, err := os.Stat(filepath.Join(dir, "code"))
		if found = err == nil; found {
			return nil
		}
		return os.WriteFile(filepath.Join(dir, "code"), make([]byte, 100_000), 0o600)
	})
	if err != nil {
		t.Fatal(err)
	}
	return found, dir
}

func TestOnlySealedEntriesAreHandedOut(t *testing.T) {
	c := New(t.TempDir(), 1<<30)
	_, dir := use(t, c, 1)
	if found, _ := use(t, c, 1); !found {
		t.Error("an intact entry was lost")
	}
	for name, damage := range map[string]func() error{
		"shortened":  func() error { return os.Truncate(filepath.Join(dir, "code"), 5) },
		"extra file": func() error { return os.WriteFile(filepath.Join(dir, "more"), nil, 0o600) },
		"unsealed":   func() error { return os.Remove(filepath.Join(dir, sealName)) },
		"another key's": func() error {
			_, other := use(t, c, 2)
			return errors.Join(os.RemoveAll(dir), os.Rename(other, dir))
		},
		"failed in use": func() error {
			return errors.Unwrap(c.Use([32]byte{1}, func(string) error { return fs.ErrInvalid }))
		},
	} {
		if err := damage(); err != nil {
			t.Fatal(err)
		}
		if found, _ := use(t, c, 1); found {
			t.Errorf("%s: the entry was handed out", name)
		}
	}
}

func TestTheOldestEntriesMakeRoom(t *testing.T) {
	root := t.TempDir()
	foreign := filepath.Join(root, "notes")
	if err := os.WriteFile(foreign, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	const most = 500_000
	c := New(root, most)
	for key := range byte(12) {
		_, dir := use(t, c, key)
		if err := os.Chtimes(dir, time.Time{}, time.Unix(int64(key)+1, 0)); err != nil {
			t.Fatal(err)
		}
		if found, _ := use(t, c, 0); !found || size(root) > most {
			t.Fatalf("after %d entries: the one in use is kept: %v; %d bytes", key+1, found, size(root))
		}
	}
	if _, err := os.Stat(foreign); err != nil {
		t.Error(err)
	}
}
