package jsonrpc

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"strings"
	"testing"
)

type memorySink struct{ bytes.Buffer }

func (m *memorySink) Send(piece []byte, _ bool) error {
	_, err := m.Write(piece)
	return err
}

func written(t *testing.T, write func(*Writer), into any) {
	var sink memorySink
	if err := Send(&sink, write); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(sink.Bytes(), into); err != nil {
		t.Fatalf("%v: %.200q", err, sink.Bytes())
	}
}

// readEveryWay must not panic, and must leave a reply that is JSON.
func readEveryWay(t *testing.T, r Request) {
	err := r.Err
	for _, read := range []func(*Params){
		func(p *Params) { p.Text("a"); p.Size("b") },
		func(p *Params) { p.Hex("a"); p.Bool("b") },
		func(p *Params) { p.Base64(nil, "a"); p.Hash("b") },
		func(p *Params) { p.JSON("a") },
	} {
		for _, lenient := range []bool{false, true} {
			p := r.Bind([]string{"a", "b"}, 1, lenient)
			if read(&p); p.Err() != nil {
				err = p.Err()
			}
		}
	}
	written(t, func(w *Writer) { w.Reply(r.ID, ValueOf(1), err) }, new(json.RawMessage))
}

// The splitter must find the same parts as encoding/json.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`{"jsonrpc":"2.0","id":1,"method":"m","params":{"a":"0xAB","b":"7"}}`,
		` [ {"id":"\\\"]","method":"\u006d" , "params" : [ "YQ==" , true ] } , 5 , [] ] `,
		`{"\u0069d":-1.5e3,"x":{"id":[2,{}]},"method":"a\\","params":{"a":{"b":"}"}}}`,
		"\xff\xfe{\x00}\x00", `"`, `{"":null}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		requests, batch := Parse(message, 8)
		for _, r := range requests {
			readEveryWay(t, r)
		}
		elements := []json.RawMessage{message}
		if batch && json.Unmarshal(message, &elements) != nil {
			return // it was not plain UTF-8
		}
		if len(elements) != len(requests) {
			t.Fatalf("%d requests, want %d", len(requests), len(elements))
		}
		for i, r := range requests {
			var want map[string]json.RawMessage
			var method string
			if r.Err != nil || json.Unmarshal(elements[i], &want) != nil || json.Unmarshal(want["method"], &method) != nil {
				continue
			}
			if method != r.Method || !bytes.Equal(r.ID, want["id"]) || (string(want["params"]) != "null" && !bytes.Equal(r.params, want["params"])) {
				t.Fatalf("got %q %s %s, want %s", r.Method, r.ID, r.params, elements[i])
			}
		}
	})
}

func FuzzIsValid(f *testing.F) {
	long := strings.Repeat("a", 75)
	for _, odd := range []string{"", `"`, `\`, `\"`, `\\`, `\x`, `\u12`, "\x00", "\x1f", " ", "\x7f", "\x80", "\x9f", "é"} {
		for at := len(long) - 12; at <= len(long); at++ {
			text := `"` + long[:at] + odd + long[at:]
			for _, seed := range []string{text, text + `"`, `[` + text + `",` + text + `"]`, `{` + text + `":1}`, `[` + text + `" 1]`} {
				f.Add([]byte(seed))
			}
		}
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if got := outlineOf(text); json.Valid(got) != json.Valid(text) || depth(got) != depth(text) {
			t.Fatalf("%q has the outline %q", text, got)
		}
	})
}

func FuzzURL(f *testing.F) {
	for _, seed := range []string{`a="x\"y"&b=1`, `a=0xAB&b="`, `a={"x":[1]}`, `a=%ff;`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) { readEveryWay(t, FromURL("m", query)) })
}

func FuzzWriter(f *testing.F) {
	for _, seed := range []string{"plain", "\"\\\n\x00\x1f\x7f", "é\u2028😀\ufffd", "\xff\xc3", strings.Repeat("long", pieceBytes)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var got [2]string
		written(t, func(w *Writer) { w.Raw("[").String(text).Raw(",").Base64([]byte(text)).Raw("]") }, &got)
		if want := [2]string{string([]rune(text)), base64.StdEncoding.EncodeToString([]byte(text))}; got != want {
			t.Fatalf("got %.100q, want %.100q", got, want)
		}
	})
}
