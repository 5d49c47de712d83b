package contract_test

import (
	"iter"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dittochain/ditto/sdk/contract"
)

func TestMapsAgreeWithAModel(t *testing.T) {
	t.Run("string", func(t *testing.T) {
		checkMap(t, rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]byte{0, 'a', 'b', 0xff}), 0, 3), func(b []byte) string { return string(b) }))
	})
	t.Run("uint64", func(t *testing.T) { checkMap(t, rapid.Uint64()) })
	t.Run("int64", func(t *testing.T) { checkMap(t, rapid.Int64()) })
}

// checkMap fills the inner maps of a nested map, none of which may show another's entries.
func checkMap[K contract.Key](t *testing.T, keys *rapid.Generator[K]) {
	nested := contract.NewNestedMap[K, K, int]("m")
	rapid.Check(t, func(r *rapid.T) {
		outer := keys.Draw(r, "outer")
		model, noise := rapid.MapOf(keys, rapid.Int()).Draw(r, "entries"), rapid.MapOf(keys, keys).Draw(r, "noise")
		gone, bound := keys.Draw(r, "gone"), rapid.Ptr(keys, true)
		span := contract.Range[K]{
			From: bound.Draw(r, "from"), After: bound.Draw(r, "after"),
			Through: bound.Draw(r, "through"), Before: bound.Draw(r, "before"), Descending: rapid.Bool().Draw(r, "descending"),
		}
		var all, paged, ranged []K
		collect := func(entries iter.Seq2[K, int]) (found []K) {
			for key, value := range entries {
				if value == model[key] {
					found = append(found, key)
				}
			}
			return found
		}
		within(t, func(ctx *contract.Context) {
			delete(noise, outer)
			for other, key := range noise {
				nested.At(other).Set(ctx, key, 0)
			}
			m := nested.At(outer)
			for key, value := range model {
				m.Set(ctx, key, value)
			}
			m.Delete(ctx, gone)
			all, ranged = collect(m.All(ctx)), collect(m.Range(ctx, span))
			for page := collect(m.Page(ctx, nil, 2)); len(page) > 0; page = collect(m.Page(ctx, &page[len(page)-1], 2)) {
				paged = append(paged, page[:min(len(page), 2)]...)
			}
		})
		delete(model, gone)
		want := slices.Sorted(maps.Keys(model))
		if !slices.Equal(all, want) || !slices.Equal(paged, want) {
			r.Fatalf("all %v, paged %v, want %v", all, paged, want)
		}
		want = slices.DeleteFunc(want, func(k K) bool {
			return span.From != nil && k < *span.From || span.After != nil && k <= *span.After ||
				span.Through != nil && k > *span.Through || span.Before != nil && k >= *span.Before
		})
		if span.Descending {
			slices.Reverse(want)
		}
		if !slices.Equal(ranged, want) {
			r.Fatalf("ranged %v, want %v", ranged, want)
		}
	})
}

func TestTheLayoutIsThatOfRustContracts(t *testing.T) {
	within(t, func(ctx *contract.Context) {
		contract.NewItem[[]int]("item").Set(ctx, nil)
		contract.NewMap[int64, contract.Amount]("map").Set(ctx, -1, contract.NewAmount(5))
		contract.NewNestedMap[string, uint64, bool]("nested").At("ab").Set(ctx, 258, true)
		for key, want := range map[string]string{
			"item": `[]`,
			"\x00\x03map\x7f\xff\xff\xff\xff\xff\xff\xff":              `"5"`,
			"\x00\x06nested\x00\x02ab\x00\x00\x00\x00\x00\x00\x01\x02": `true`,
		} {
			if got, err := ctx.QueryRaw(ctx.Self, []byte(key)); string(got) != want || err != nil {
				t.Errorf("%q holds %s, %v; want %s", key, got, err, want)
			}
		}
	})
}

func TestAZeroValueIsNotAnAbsentOne(t *testing.T) {
	item := contract.NewItem[int]("item")
	within(t, func(ctx *contract.Context) {
		_, before := item.Lookup(ctx)
		item.Set(ctx, 0)
		_, set := item.Lookup(ctx)
		item.Delete(ctx)
		if _, after := item.Lookup(ctx); before || !set || after {
			t.Errorf("found before: %v, when set: %v, after: %v", before, set, after)
		}
	})
}

func TestMigrationReadsTheOldLayout(t *testing.T) {
	type v1 struct{ Total int }
	type v2 struct {
		Sum  int
		Memo string `json:",omitempty"`
	}
	before, after := contract.NewItem[v1]("state"), contract.NewItem[v2]("state")
	w := newWorld(t, on("set", func(ctx *contract.Context) { before.Set(ctx, v1{7}) }))
	w.must(`{"set":{}}`)
	next := contract.New(
		on("get", func(ctx *contract.Context) { ctx.Annotate("sum", after.Get(ctx).Sum) }),
		contract.OnMigrate(func(ctx *contract.Context, convert bool) error {
			if convert && ctx.Sender == w.alice {
				after.Set(ctx, v2{Sum: before.Get(ctx).Total})
			}
			return nil
		}))

	_, err := w.Migrate(w.Account("bob"), w.self, next, true)
	expectError(t, err, "not the admin")
	if _, err := w.Migrate(w.alice, w.self, next, false); err != nil {
		t.Fatal(err)
	}
	_, err = w.Execute(w.alice, w.self, `{"get":{}}`)
	expectError(t, err, `the value stored under "state" has another type: missing field "Sum"`)
	if _, err := w.Migrate(w.alice, w.self, next, true); err != nil {
		t.Fatal(err)
	}
	if got := w.must(`{"get":{}}`).Attribute("wasm", "sum"); got != "7" {
		t.Errorf("the sum is %s", got)
	}
}
