// Package input reads what people give to client commands: arguments, files and answers to prompts.
package input

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/tx"
)

// maxWasmBytes is far above what any chain accepts. It only keeps a wrong path from filling memory.
const maxWasmBytes = 64 << 20

const maxSaltBytes = 64

// JSON returns a contract message: the argument itself, the file of "@path", or standard input for "-".
func (c *Console) JSON(arg string) ([]byte, error) {
	var text []byte
	var err error
	source := "the message"
	switch path, isFile := strings.CutPrefix(arg, "@"); {
	case isFile:
		source = path
		text, err = textfile.Read(path)
	case arg == "-":
		source = "standard input"
		text, err = c.rest()
	default:
		text, err = textfile.Decode([]byte(arg))
	}
	if err != nil {
		return nil, err
	}
	var syntax *json.SyntaxError
	if errors.As(json.Unmarshal(text, new(json.RawMessage)), &syntax) {
		before := text[:max(syntax.Offset-1, 0)]
		line := bytes.Count(before, []byte("\n")) + 1
		column := utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:]) + 1
		return nil, fmt.Errorf("%s is not valid JSON: line %d, column %d: %w%s", source, line, column, syntax, jsonHint(string(text)))
	}
	return bytes.TrimSpace(text), nil
}

func jsonHint(text string) string {
	switch {
	case strings.ContainsAny(text, "“”"):
		return `; use straight quotes (") in place of curly ones`
	case strings.HasSuffix(text, ".json"):
		return "; to read a file, write @" + text
	case strings.HasPrefix(text, "{") && !strings.Contains(text, `"`):
		return `; the shell may have removed its quotes: write it like '{"key":"value"}'`
	}
	return ""
}

// CodeID reads the number of a stored code.
func CodeID(arg string) (uint64, error) {
	id, err := strconv.ParseUint(strings.TrimSpace(arg), 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf("invalid code id %q: it is the number, from 1, that 'tx wasm store' printed", arg)
	}
	return id, nil
}

// Hash reads a hash in hex, with or without 0x, and returns it in upper case.
func Hash(arg string) (string, error) {
	hash := strings.TrimPrefix(strings.ToUpper(strings.TrimSpace(arg)), "0X")
	if raw, err := hex.DecodeString(hash); err != nil || len(raw) != 32 {
		return "", fmt.Errorf("invalid hash %q: it must be 64 hex digits", arg)
	}
	return hash, nil
}

// Encoding says how an argument spells bytes. At most one field is set; with none, it is hex.
type Encoding struct{ ASCII, Hex, Base64 bool }

// Decode returns the bytes of an argument, which errors call by the given name.
func (e Encoding) Decode(name, arg string) ([]byte, error) {
	if e.ASCII {
		return []byte(arg), nil
	}
	decode, form := hex.DecodeString, "hex"
	if e.Base64 {
		decode, form = base64.StdEncoding.DecodeString, "base64"
	}
	raw, err := decode(strings.TrimSpace(arg))
	if err != nil {
		return nil, fmt.Errorf("the %s %q is not %s; for plain text, pass --ascii", name, arg, form)
	}
	return raw, nil
}

// Wasm reads a contract's code, gzipped or not.
func Wasm(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	code, err := io.ReadAll(io.LimitReader(file, maxWasmBytes+1))
	switch {
	case err != nil:
		return nil, err
	case len(code) > maxWasmBytes:
		return nil, fmt.Errorf("%s is larger than %d MiB, too large for a contract", path, maxWasmBytes>>20)
	case bytes.HasPrefix(code, []byte("\x00asm")):
		return code, nil
	}
	if _, err := gzip.NewReader(bytes.NewReader(code)); err != nil {
		return nil, fmt.Errorf("%s is neither a Wasm module nor a gzipped one", path)
	}
	return code, nil
}

// Salt decodes the salt of instantiate2.
func (e Encoding) Salt(arg string) ([]byte, error) {
	salt, err := e.Decode("salt", arg)
	if err == nil && (len(salt) == 0 || len(salt) > maxSaltBytes) {
		err = fmt.Errorf("the salt has %d bytes; it must have 1 to %d", len(salt), maxSaltBytes)
	}
	return salt, err
}

// EncodedJSON is JSON for an argument that may be in hex or base64.
func (c *Console) EncodedJSON(arg string, e Encoding) ([]byte, error) {
	if e.Hex || e.Base64 {
		return e.Decode("query", arg)
	}
	return c.JSON(arg)
}

// AnyAddress reads an address with whatever prefix it has.
func AnyAddress(arg string) (prefix string, address []byte, err error) {
	arg, prefix = schema.LowerAddress(strings.TrimSpace(arg)), devnet.Prefix
	if separator := strings.LastIndexByte(arg, '1'); separator > 0 {
		prefix = arg[:separator]
	}
	address, err = tx.DecodeAddress(prefix, arg)
	return prefix, address, err
}

var printedHash = regexp.MustCompile(`txhash"?: ?"?([0-9A-Fa-f]{64})`)

// TxHash returns the only argument, or without one the hash in a transaction command's piped output.
func (c *Console) TxHash(args []string) (string, error) {
	if len(args) > 0 {
		return Hash(args[0])
	}
	if c.terminal < 0 {
		output, err := c.rest()
		if err != nil {
			return "", err
		}
		if match := printedHash.FindSubmatch(output); match != nil {
			return Hash(string(match[1]))
		}
	}
	return "", errors.New("give a hash, or pipe in the output of a tx command")
}
