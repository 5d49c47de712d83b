package jsonfile

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func read(t *testing.T, ctx context.Context, input io.Reader) (*File, error) {
	disk, err := os.Create(filepath.Join(t.TempDir(), "copy"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { disk.Close() })
	return Read(ctx, input, disk)
}

// wantSame walks a value beside encoding/json's reading of its text.
func wantSame(t *testing.T, v *Value, text []byte, depth int) {
	var compact bytes.Buffer
	if err := json.Compact(&compact, text); err != nil || !bytes.Equal(v.JSON(), compact.Bytes()) {
		t.Fatalf("%s is %.200s, not %.200s (%v, %v)", v.Path(), v.JSON(), compact.Bytes(), err, v.file.Err())
	}
	parts := map[byte]func(func(*Value) bool){'{': v.Members(), '[': v.Items()}[compact.Bytes()[0]]
	if parts == nil || depth == maxDepth-2 {
		return
	}
	theirs := json.NewDecoder(&compact)
	opening, _ := theirs.Token()
	for part := range parts {
		if opening == json.Delim('{') {
			if name, _ := theirs.Token(); name != string([]rune(part.Name())) && len(name.(string)) < smallBytes/6 {
				t.Fatalf("%s is not named %q", part.Path(), name)
			}
		}
		var raw json.RawMessage
		if err := theirs.Decode(&raw); err != nil {
			t.Fatal(part.Path(), err)
		}
		wantSame(t, part, raw, depth+1)
	}
	if theirs.More() {
		t.Fatalf("%s ends early: %v", v.Path(), v.file.Err())
	}
}

func randomValue(r *rand.Rand, size, depth int) any {
	switch kind := r.IntN(5); {
	case size < 20:
		return []any{nil, true, 1.5, "", `"],\`, []any{}}[r.IntN(6)]
	case kind == 0 || depth > 6:
		return strings.Repeat("x", []int{size, smallBytes - 4 + r.IntN(5)}[min(size/smallBytes, r.IntN(2))])
	case kind < 3:
		list := make([]any, 1+r.IntN(1<<r.IntN(10)))
		for i := range list {
			list[i] = randomValue(r, size/len(list), depth+1)
		}
		return list
	}
	object, count := map[string]any{}, 1+r.IntN(4)
	for i := range count {
		object[fmt.Sprint("name\n", i)] = randomValue(r, size/count, depth+1)
	}
	return object
}

func TestLargeAndSmallValuesReadAlike(t *testing.T) {
	for seed := range uint64(5) {
		r := rand.New(rand.NewPCG(seed, 0))
		text, _ := json.MarshalIndent(map[string]any{"a": randomValue(r, 3*windowBytes, 0), "b": randomValue(r, windowBytes, 0)}, "", " ")
		f, err := read(t, t.Context(), bytes.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		wantSame(t, f.Root(), text, 0)
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func TestReadingIsBounded(t *testing.T) {
	_, err := read(t, t.Context(), io.MultiReader(strings.NewReader(`{"a":[1,"`), endless('x')))
	if !errors.Is(err, errLongToken) || !strings.HasPrefix(err.Error(), "a") {
		t.Errorf("an endless string: %v", err)
	}
	if _, err = read(t, t.Context(), io.MultiReader(strings.NewReader(`{"a":`), endless('['))); err == nil || len(err.Error()) > 400 {
		t.Errorf("endless nesting: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	f, _ := read(t, ctx, strings.NewReader(`{"a":[`+strings.Repeat("1,", 4*windowBytes)+`1]}`))
	count := 0
	for range f.Root().Get("a").Items() {
		count++
		cancel()
	}
	if !errors.Is(f.Err(), context.Canceled) || count > windowBytes {
		t.Errorf("%d items after the interrupt: %v", count, f.Err())
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{`{}`, `{"a":[1,{"b":"\"\\"},[]],"a":null} `, "{\n\"\\u0061\" : -1e5,\"\xff\":[\"\\ud800\"]}", `{"a":[1,]}`, "\x1f\x8b\x08"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		file, err := read(t, t.Context(), bytes.NewReader(text))
		if isObject := json.Valid(text) && bytes.TrimSpace(text)[0] == '{'; isObject && err != nil {
			t.Fatal(err)
		} else if isObject {
			wantSame(t, file.Root(), text, 0)
		} else if err == nil && text[0] == '{' && !bytes.ContainsAny(text, "\x00\x1a") {
			t.Fatal("it took what is not JSON")
		}
	})
}
