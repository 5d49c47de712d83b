// Package module says what a module is, and holds what all of them run on: the state, gas and events.
//
// A module owns its messages, queries, keys and genesis in one folder below this one. It imports no other
// module, and names what it needs of one as a small interface. Package all lists them and joins them.
package module

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
)

// Module is one part of the chain. Its functions reach its keeper, which holds what it needs of other modules.
type Module struct {
	Name     string
	Keys     []string // the prefixes of the keys that it owns in the state
	Messages []Kind
	Queries  map[string]Query   // of clients, by gRPC path; some also of contracts
	Answers  map[Variant]Answer // to contracts' queries
	// CustomAnswers are to contracts' custom queries, by name.
	CustomAnswers map[string]CustomAnswer
	// Authorizations are the ways in which a grant can limit its messages.
	Authorizations []Authorization

	// Each of these may be missing.
	Genesis    func(*Context, *Genesis) error
	BeginBlock func(c *Context, previous *Header) // no gas bounds it, so it must bound itself
	Migrations []Migration
	// Import reads the section of an export that has the module's name, which may be absent, after those of the modules
	// before it. Export writes that section's members.
	Import func(*Import, *jsonfile.Value)
	Export func(*Export)
}

// Variant names a message or a query in a contract's JSON, such as {"bank", "send"}.
type Variant [2]string

// Genesis is what the modules start with.
type Genesis struct {
	Balances      []Balance
	FactoryParams *pb.FactoryParams // nil for the defaults
	Imported      bool              // the state holds an export already, and the balances add to it
}

// Balance is an account's coins at genesis, as the file spells them.
type Balance struct{ Address, Coins string }

// Table finds the module that a message or a query belongs to. It never changes.
type Table struct {
	Modules []Module

	kinds    map[string]*Kind
	requests map[Variant]*Kind
	queries  map[string]Query
	answers  map[Variant]Answer

	authorizations map[string]*Authorization
	customs        map[string]*Kind
	customAnswers  map[string]CustomAnswer
}

// NewTable panics if two modules claim the same name or key.
func NewTable(modules ...Module) *Table {
	t := &Table{modules, map[string]*Kind{}, map[Variant]*Kind{}, map[string]Query{}, map[Variant]Answer{}, map[string]*Authorization{},
		map[string]*Kind{}, map[string]CustomAnswer{}}
	keys, migrations := []string{schema.ChainKey, schema.TimeKey, schema.TermsKey, migrationKeys, ScratchKeys}, map[string]bool{}
	for _, m := range modules {
		for _, kind := range m.Messages {
			kind.Module = m.Name
			if claim(t.kinds, kind.URL, &kind); kind.variant != (Variant{}) {
				claim(t.requests, kind.variant, &kind)
			}
			for _, name := range kind.customNames {
				claim(t.customs, name, &kind)
			}
		}
		for path, query := range m.Queries {
			claim(t.queries, path, query)
		}
		for variant, answer := range m.Answers {
			claim(t.answers, variant, answer)
		}
		for name, answer := range m.CustomAnswers {
			claim(t.customAnswers, name, answer)
		}
		for _, authorization := range m.Authorizations {
			claim(t.authorizations, authorization.url, &authorization)
		}
		for _, migration := range m.Migrations {
			claim(migrations, migration.Name, true)
		}
		keys = append(keys, m.Keys...)
	}
	slices.Sort(keys)
	for i, key := range keys[1:] {
		if strings.HasPrefix(key, keys[i]) {
			panic(fmt.Sprintf("module: the keys under %q are claimed twice", key))
		}
	}
	return t
}

func claim[K comparable, V any](names map[K]V, name K, value V) {
	if _, taken := names[name]; taken {
		panic(fmt.Sprintf("module: %v is claimed twice", name))
	}
	names[name] = value
}

// Query returns what answers a gRPC path, or nil.
func (t *Table) Query(path string) Handler { return t.queries[path].handle }

// Answer returns what answers a contract's query, or nil.
func (t *Table) Answer(q *abi.Request) Answer { return t.answers[Variant{q.Module, q.Variant}] }
