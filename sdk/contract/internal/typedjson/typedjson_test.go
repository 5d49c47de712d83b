package typedjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"
)

type Embedded struct {
	Inner string `json:"inner"`
}

type name string

type sample struct {
	Embedded
	Flag     bool              `json:"flag"`
	Small    int8              `json:"small"`
	Large    uint64            `json:"large,string"`
	Bytes    []byte            `json:"bytes"`
	List     []int64           `json:"list"`
	Pair     [2]uint8          `json:"pair"`
	Map      map[name][]string `json:"map"`
	Pointer  *Embedded         `json:"pointer"`
	Empty    string            `json:"empty,omitempty"`
	Zero     Embedded          `json:"zero,omitzero"`
	Untagged uint16
}

// normal makes empty and nil alike, since only encoding/json tells them apart.
func (s sample) normal() sample {
	s.Bytes, s.List = append([]byte{}, s.Bytes...), append([]int64{}, s.List...)
	entries := map[name][]string{}
	for key, list := range s.Map {
		entries[key] = append([]string{}, list...)
	}
	s.Map = entries
	return s
}

func TestEachSideReadsWhatTheOtherWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Make[sample]().Draw(t, "value").normal()
		theirs, _ := json.Marshal(want)
		var fromOurs, fromTheirs sample
		err := errors.Join(json.Unmarshal(Append(nil, want), &fromOurs), Options{Closed: true}.Decode(theirs, &fromTheirs))
		if err != nil || !reflect.DeepEqual(fromOurs.normal(), want) || !reflect.DeepEqual(fromTheirs.normal(), want) {
			t.Fatalf("%v\nours   %s\ntheirs %s", err, Append(nil, want), theirs)
		}
	})
}

func TestWriting(t *testing.T) {
	type omitted struct {
		Skipped int `json:"-"`
		hidden  int
		List    []int `json:"list,omitempty"`
	}
	for _, c := range []struct {
		value any
		want  string
	}{
		{nil, `null`},
		{sample{}, `{"inner":"","flag":false,"small":0,"large":"0","bytes":"","list":[],"pair":[0,0],"map":{},"pointer":null,"Untagged":0}`},
		{omitted{1, 2, []int{}}, `{}`},
		{map[string]any{"b": 1.5, "a": []any{nil, true}}, `{"a":[null,true],"b":1.5}`},
		{"\"\\\n<é\xff\ufffd", `"\"\\\u000a<é` + "\ufffd\ufffd" + `"`},
		{netip.MustParseAddr("::1"), `"::1"`},
		{json.RawMessage(`{"a": 1}`), `{"a": 1}`},
	} {
		if got := string(Append(nil, c.value)); got != c.want {
			t.Errorf("%#v:\n got %s\nwant %s", c.value, got, c.want)
		}
	}
}

func TestWhatJSONCannotHoldPanics(t *testing.T) {
	type cycle struct{ Next *cycle }
	loop := new(cycle)
	loop.Next = loop
	type twice struct {
		Embedded
		Other string `json:"inner"`
	}
	type withChannel struct{ C chan int }
	for want, value := range map[string]any{
		"cannot hold a chan int":    withChannel{},
		"cannot hold a chan":        []withChannel{}, // the first refusal must not have been cached as a success
		"cannot hold a map[int]int": map[int]int{},
		"NaN":                       math.NaN(),
		"nested too deeply":         loop,
		"two fields named inner":    twice{},
		"embeds a pointer":          struct{ *Embedded }{},
		"invalid JSON at byte 2":    json.RawMessage(`1 ,"admin":true`),
	} {
		func() {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) {
					t.Errorf("got the panic %q, want %q", got, want)
				}
			}()
			Append(nil, value)
		}()
	}
}

type order struct {
	ID    uint8           `json:"id"`
	Note  *string         `json:"note"`
	Items []Embedded      `json:"items,omitempty"`
	Data  []byte          `json:"data,omitempty"`
	Pair  [2]bool         `json:"pair,omitzero"`
	By    map[name]name   `json:"by,omitempty"`
	Raw   json.RawMessage `json:"raw,omitempty"`
	Ratio float32         `json:"ratio,omitempty"`
	Next  *order          `json:"next"`
}

var closed = Options{Closed: true, Checked: For[name](), Check: func(text string) error {
	if text == "bad" {
		return errors.New("a bad name")
	}
	return nil
}}

func TestRefusalsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		``:                                       `invalid JSON at byte 0: expected an object`,
		`[]`:                                     `expected an object, found an array`,
		`{}`:                                     `missing field "id"; accepted: id, note (optional), items (optional),`,
		`{"ID":1}`:                               `unknown field "ID"; accepted: id, note (optional),`,
		`{"id":1,"id":2}`:                        `field "id" appears twice`,
		`{"id":1,"\u0069d":2}`:                   `field "id" appears twice`,
		`{"id":null}`:                            `id: expected a number, found null`,
		`{"id":"1"}`:                             `id: expected a number, found a string`,
		`{"id":256}`:                             `id: "256" does not fit uint8`,
		`{"id":-1}`:                              `id: "-1" does not fit uint8`,
		`{"id":1.0}`:                             `id: "1.0" does not fit uint8`,
		`{"id":01}`:                              `invalid JSON at byte 7: expected , or }`,
		`{"id":1,}`:                              `invalid JSON at byte 8: expected a name in double quotes`,
		`{"id":1} x`:                             `invalid JSON at byte 9: text follows the value`,
		"{\"id\":1}\x00":                         `invalid JSON at byte 8: text follows the value`,
		`{"ratio":1e99}`:                         `ratio: "1e99" does not fit float32`,
		`{"note":true}`:                          `note: expected a string, found a boolean`,
		`{"note":"\ud800"}`:                      `note: invalid JSON at byte 15: a bad escape`,
		"{\"note\":\"\xff\"}":                    `note: invalid JSON at byte 9: not UTF-8`,
		`{"data":"a!"}`:                          `data: "a!" is not base64`,
		`{"pair":[true]}`:                        `pair: expected 2 elements, found 1`,
		`{"pair":[true,true,1]}`:                 `pair: expected 2 elements, found 3`,
		`{"by":{"a":"x","a":"y"}}`:               `by: key "a" appears twice`,
		`{"by":{"bad":"x"}}`:                     `by: a bad name`,
		`{"by":{"a":"bad"}}`:                     `by."a": a bad name`,
		`{"items":[{"inner":""},{}]}`:            `items.1: missing field "inner"; accepted: inner`,
		`{"next":{"next":{"id":{}}}}`:            `next.next.id: expected a number, found an object`,
		`{"raw":` + strings.Repeat("[", 1e6):     `raw: invalid JSON at byte 134: nested more than 128 deep`,
		`{"` + strings.Repeat("x", 1e6) + `":1}`: `unknown field "` + strings.Repeat("x", 100) + `..."`,
	} {
		if err := closed.Decode([]byte(text), new(order)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.40s:\n got %.200v\nwant %s", text, err, want)
		}
	}
}

func TestReading(t *testing.T) {
	got := order{Items: []Embedded{{"stale"}}}
	text := ` { "newer" : {"a":[1,-2.5e+3,null,"\""]}, "id":7, "note":"\ud83d\ude00\/é\n", "data":"YQ", "pair":null, "raw": [ 1 ] } `
	want := order{ID: 7, Note: new("😀/é\n"), Data: []byte("a"), Raw: []byte("[ 1 ]")}
	if err := (Options{}).Decode([]byte(text), &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The grammar must be encoding/json's, but for depth and broken Unicode.
func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"id":1,"note":"\u00e9\ud83d\ude00","items":[{"inner":"a"}],"data":"YQ==","pair":[true,false]}`))
	f.Add([]byte(`{"id":0,"by":{"a":"b"},"raw":[-0.1e-2,null,{}],"ratio":2.5,"next":{"id":2}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		err := validate(data)
		stricter := !utf8.Valid(data) || bytes.Contains(bytes.ToLower(data), []byte(`\ud`)) || len(data) > 2*maxDepth
		if valid := json.Valid(data); err == nil && !valid || err != nil && valid && !stricter {
			t.Fatalf("we say %v, and encoding/json says valid: %v", err, valid)
		}
		var ours, theirs order
		if closed.Decode(data, &ours) != nil {
			return
		}
		if err != nil {
			t.Fatalf("decoded what is not JSON: %v", err)
		}
		if json.Unmarshal(data, &theirs) != nil || bytes.Contains(data, []byte("null")) {
			return // it wants base64 padded, and keeps a raw null
		}
		if a, b := Append(nil, ours), Append(nil, theirs); !bytes.Equal(a, b) {
			t.Fatalf("ours   %s\ntheirs %s", a, b)
		}
	})
}
