// Package diskcache keeps directories of compiled code, within a size and safe from damage.
//
// wazero checks only a part of what it reads from its cache, and runs the rest as machine code.
// So each module has a directory of its own, sealed with a hash, and one whose seal does not match
// is emptied before wazero sees it. Anything here may be deleted at any time.
package diskcache

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// entryPrefix carries the format's version. Nothing without it is read or deleted.
	entryPrefix = "v1-"
	sealName    = "seal"
)

// Cache is a directory of entries. It is safe for concurrent use.
type Cache struct {
	dir      string
	maxBytes int64

	mu    sync.Mutex
	bytes int64 // at least what the entries hold; -1 until counted
}

// New returns the cache in dir, which is created when it is first needed.
func New(dir string, maxBytes int64) *Cache { return &Cache{dir: dir, maxBytes: maxBytes, bytes: -1} }

// Use calls use with the directory for key. That is empty, or as an earlier successful use left it.
// It returns the error of use, or one that kept it from being called.
func (c *Cache) Use(key [32]byte, use func(dir string) error) error {
	dir := filepath.Join(c.dir, entryPrefix+hex.EncodeToString(key[:]))
	sealed := isSealed(dir)
	if !sealed {
		if err := os.RemoveAll(dir); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	// From here on, a failure to write only makes the next use slower.
	if err := use(dir); err != nil {
		_ = os.RemoveAll(dir)
		return err
	}
	if sealed {
		_ = os.Chtimes(dir, time.Time{}, time.Now())
	} else if seal, err := digest(dir); err == nil {
		_ = os.WriteFile(filepath.Join(dir, sealName), seal, 0o600)
		c.grew(size(dir))
	}
	return nil
}

func isSealed(dir string) bool {
	seal, err := os.ReadFile(filepath.Join(dir, sealName))
	if err != nil {
		return false
	}
	actual, err := digest(dir)
	return err == nil && bytes.Equal(seal, actual)
}

// digest hashes the names and contents of dir's files. The names start with the key.
func digest(dir string) ([]byte, error) {
	hash := sha256.New()
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || path == filepath.Join(dir, sealName) {
			return err
		}
		if !entry.Type().IsRegular() {
			return fmt.Errorf("%s is not a regular file", path)
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		n, err := io.Copy(hash, file)
		fmt.Fprintf(hash, "%q %d", filepath.Base(dir)+strings.TrimPrefix(path, dir), n)
		return err
	})
	return hash.Sum(nil), err
}

func size(dir string) (total int64) {
	_ = filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			total += info.Size()
		}
		return err
	})
	return total
}

// grew notes a new entry. Once the cache is too large, it keeps the entries used last, up to 3/4 of its size.
func (c *Cache) grew(by int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bytes >= 0 && c.bytes+by <= c.maxBytes {
		c.bytes += by
		return
	}
	var entries []fs.FileInfo
	listing, _ := os.ReadDir(c.dir)
	for _, entry := range listing {
		if info, err := entry.Info(); err == nil && strings.HasPrefix(entry.Name(), entryPrefix) {
			entries = append(entries, info)
		}
	}
	slices.SortFunc(entries, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	c.bytes = 0
	for _, entry := range entries {
		dir := filepath.Join(c.dir, entry.Name())
		if n := size(dir); c.bytes+n <= c.maxBytes/4*3 || os.RemoveAll(dir) != nil {
			c.bytes += n
		}
	}
}
