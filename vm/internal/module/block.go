package module

import (
	"bytes"
	"cmp"
	"math"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/kv"
)

// migrationKeys starts the key of each migration that is under way. The value is the key that it goes on from.
const migrationKeys = "mmigration/"

// What one block migrates at most, beyond the entry that crosses the limit on bytes.
const (
	MigrationStepKeys  = 1000
	migrationStepBytes = 1 << 20
)

// Migration rewrites the records under a prefix for newer rules. It starts with the first block under those
// rules, and migrations take a step in each block, one after the other, before the transactions. Its progress
// is in the state, so a crash or a snapshot loses none. Transactions go on meanwhile: until Migrating is
// false the module must read both forms, and Rewrite must leave alone a record that has the new one.
type Migration struct {
	Name    string
	Since   rules.Feature
	Prefix  string
	Rewrite func(c *Context, key, value []byte)
}

// Migrating reports whether a migration has yet to finish.
func (c *Context) Migrating(name string) bool {
	_, pending := c.Store.Get([]byte(migrationKeys + name))
	return pending
}

// ReadHeader returns the header of the last block that a state has run.
func ReadHeader(store *kv.Layer, height uint64) (Header, error) {
	blockTime, _ := store.Get([]byte(schema.TimeKey))
	value, _ := store.Get([]byte(schema.TermsKey))
	terms, err := schema.DecodeTerms(value)
	return Header{height, schema.Number(blockTime), terms}, cmp.Or(store.Err(), err)
}

func (c *Context) writeHeader(previous *Header) {
	c.Store.Set([]byte(schema.TimeKey), schema.AppendNumber(nil, c.Time))
	if terms := c.Terms.Encode(); !bytes.Equal(terms, previous.Terms.Encode()) {
		c.Store.Set([]byte(schema.TermsKey), terms)
	}
}

// Genesis fills an empty state.
func (c *Context) Genesis(genesis *Genesis) error {
	c.Store.Set([]byte(schema.ChainKey), c.Encode())
	c.writeHeader(new(Header))
	for _, m := range c.Table.Modules {
		if m.Genesis == nil {
			continue
		}
		if err := m.Genesis(c, genesis); err != nil {
			return err
		}
	}
	return c.Err()
}

// BeginBlock does all that comes before a block's transactions. An error is a failure of the node.
func (c *Context) BeginBlock() error {
	previous, err := ReadHeader(c.Store, c.Height-1)
	if err := cmp.Or(err, c.Terms.Rules.CheckAfter(previous.Terms.Rules)); err != nil {
		return err
	}
	c.SetGas(math.MaxUint64)
	c.writeHeader(&previous)
	c.migrate(previous.Terms.Rules)
	for _, m := range c.Table.Modules {
		if m.BeginBlock != nil {
			m.BeginBlock(c, &previous)
		}
	}
	c.Store.Settle()
	return c.Err()
}

// migrate starts the migrations that the block's rules bring, and takes a step of the one with the oldest rules.
func (c *Context) migrate(previous rules.Version) {
	var first *Migration
	for _, m := range c.Table.Modules {
		for i := range m.Migrations {
			migration := &m.Migrations[i]
			if c.Has(migration.Since) && !previous.Has(migration.Since) {
				c.Store.Set([]byte(migrationKeys+migration.Name), []byte(migration.Prefix))
			}
			if (first == nil || migration.Since < first.Since) && c.Migrating(migration.Name) {
				first = migration
			}
		}
	}
	if first != nil {
		c.stepMigration(first)
	}
}

func (c *Context) stepMigration(m *Migration) {
	progress := []byte(migrationKeys + m.Name)
	start, _ := c.Store.Get(progress)
	cursor := c.Store.Scan(start, kv.PrefixEnd([]byte(m.Prefix)), false)
	defer cursor.Pause()
	for keys, size := 0, 0; ; keys++ {
		entry, ok := cursor.Next()
		switch {
		case !ok:
			c.Store.Delete(progress)
			return
		case keys == MigrationStepKeys || size >= migrationStepBytes:
			c.Store.Set(progress, []byte(entry.Key))
			return
		case !entry.Deleted:
			m.Rewrite(c, []byte(entry.Key), entry.Value)
		}
		size += len(entry.Key) + len(entry.Value)
	}
}
