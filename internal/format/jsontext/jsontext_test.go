package jsontext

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

func FuzzWriter(f *testing.F) {
	for _, seed := range []string{"plain", "\"\\\n\x00\x1f\x7f", "é\u2028😀\ufffd", "\xff\xc3", strings.Repeat("long", pieceBytes), strings.Repeat("é😀€\x80\x80", pieceBytes)} {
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
