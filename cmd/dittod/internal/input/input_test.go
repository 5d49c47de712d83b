package input

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func piped(t *testing.T, text string) *Console {
	t.Setenv(passphraseVariable, "")
	return NewConsole(t.Context(), strings.NewReader(text), io.Discard)
}

func TestJSONFromEverySource(t *testing.T) {
	const saved = "\ufeff{\"a\":\r\n1}\r\n"
	path := filepath.Join(t.TempDir(), "msg.json")
	if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, arg := range []string{saved, "@" + path, "-"} {
		if got, err := piped(t, saved).JSON(arg); err != nil || string(got) != "{\"a\":\n1}" {
			t.Errorf("%q: got %q, %v", arg, got, err)
		}
	}
}

func TestBrokenJSONIsExplained(t *testing.T) {
	for arg, want := range map[string]string{
		"{\n\"é\":1,}": "line 2, column 7",
		"{count:{}}":   "shell may have removed",
		"{“a”:1}":      "straight quotes",
		"msg.json":     "write @msg.json",
		"":             "unexpected end",
		"{}{}":         "column 3",
	} {
		if _, err := piped(t, "").JSON(arg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", arg, err, want)
		}
	}
}

func TestAScriptAnswersLineByLine(t *testing.T) {
	console := piped(t, "\ufeffthe words\r\n pass phrase \r\n pass phrase \r\nY")
	mnemonic, _ := console.Mnemonic(false, true)
	passphrase, _ := console.Passphrase("alice", true)
	if err := console.Confirm("?"); mnemonic != "the words" || passphrase != " pass phrase " || err != nil {
		t.Errorf("got %q, %q, %v", mnemonic, passphrase, err)
	}
	if console.Confirm("?") == nil {
		t.Error("the end of input counts as yes")
	}
	if _, err := piped(t, "one\nanother\n").Passphrase("alice", true); err == nil {
		t.Error("two different passphrases pass")
	}
	if got, _ := piped(t, "the\nwords").Mnemonic(false, false); got != "the\nwords" {
		t.Errorf("a mnemonic on two lines reads as %q", got)
	}
}

func TestAnInterruptEndsAPrompt(t *testing.T) {
	silent, writer := io.Pipe()
	defer writer.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	if err := NewConsole(ctx, silent, io.Discard).Confirm("?"); err == nil || err.Error() != "interrupted" {
		t.Errorf("got %v", err)
	}
}
