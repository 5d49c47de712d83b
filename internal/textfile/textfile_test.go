package textfile

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func TestEverySavedFormReadsAlike(t *testing.T) {
	const clean = "{\"a\":\n\"é😀\"}\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, saved := range map[string]string{
		"clean":              clean,
		"mark and CRLF":      "\ufeff" + windows,
		"CR":                 strings.ReplaceAll(clean, "\n", "\r"),
		"DOS end":            windows + "\x1a",
		"PowerShell":         inUTF16(binary.LittleEndian, "\ufeff"+windows),
		"big-endian":         inUTF16(binary.BigEndian, "\ufeff"+clean),
		"UTF-16 with no BOM": inUTF16(binary.LittleEndian, clean),
	} {
		if got, err := Decode([]byte(saved)); err != nil || string(got) != clean {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "msg.json")
	for saved, want := range map[string]string{
		"{\n\"caf\xe9\"":                "msg.json: line 2 is not UTF-8",
		"\xff\xfea\x00b":                "cut short",
		"\xff\xfe\x00\xd8":              "cut short",
		"\xff\xfe\x00\xd8a\x00":         "damaged",
		"\xff\xfe\x00\x00a\x00\x00\x00": "line 1 is not UTF-8",
	} {
		if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Read(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", saved, err, want)
		}
	}
}

func TestPrintableDisarmsTerminalControls(t *testing.T) {
	got := Printable("é\x1b[2J\r\n\u009b\u202e\x7f\xff")
	if want := `é\u001b[2J\u000d\u000a\u009b\u202e\u007f` + "\ufffd"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
