package jsonrpc

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/dittochain/ditto/internal/format/jsontext"
)

type memorySink struct{ bytes.Buffer }

func (m *memorySink) Send(piece []byte, _ bool) error {
	_, err := m.Write(piece)
	return err
}

func mustBeJSON(t *testing.T, write func(*jsontext.Writer)) {
	var sink memorySink
	if err := jsontext.Send(&sink, write); err != nil {
		t.Fatal(err)
	}
	if !json.Valid(sink.Bytes()) {
		t.Fatalf("not JSON: %.200q", sink.Bytes())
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
	mustBeJSON(t, func(w *jsontext.Writer) { Reply(w, r.ID, ValueOf(1), err) })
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

func FuzzURL(f *testing.F) {
	for _, seed := range []string{`a="x\"y"&b=1`, `a=0xAB&b="`, `a={"x":[1]}`, `a=%ff;`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) { readEveryWay(t, FromURL("m", query)) })
}
