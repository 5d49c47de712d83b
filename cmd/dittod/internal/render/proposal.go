package render

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/dittochain/ditto/internal/format/jsontext"
)

const (
	screenLines, screenColumns = 22, 80

	maxUnzipped = 64 << 20 // bytes of code in one transaction
)

// Proposal shows a person what they are about to sign.
func Proposal(chainID string, unsigned []byte) string {
	body, auth, _ := decodeTx(unsigned)
	msgs, r := make([]any, len(body.GetMessages())), revealer{maxUnzipped}
	for i, packed := range body.GetMessages() {
		msgs[i] = r.reveal(Proto(packed))
	}
	fee := auth.GetFee()
	shown := Object{"chain_id": chainID, "messages": msgs, "memo": body.GetMemo(), "fee": Proto(fee)["amount"], "gas": fee.GetGasLimit()}
	for name, value := range (Object{"fee_payer": fee.GetPayer(), "fee_granter": fee.GetGranter(), "timeout_height": body.GetTimeoutHeight()}) {
		if value != "" && value != uint64(0) {
			shown[name] = value
		}
	}
	if timeout := body.GetTimeoutTimestamp(); timeout.GetSeconds() > 0 {
		shown["timeout_timestamp"] = timeout.Time()
	}
	var text strings.Builder
	_ = YAML(&text, shown) // these values always encode
	// A padded message would push the fee and the other messages off the screen.
	if lines := strings.Count(text.String(), "\n"); lines > screenLines || text.Len() > screenLines*screenColumns {
		fmt.Fprintf(&text, "# Read this from the top: it has %d lines, %d bytes and %d message(s).\n", lines, text.Len(), len(msgs))
	}
	return text.String()
}

// revealer respells the parts of messages that would hide something from a reader.
type revealer struct{ unzipBudget int64 }

func (r *revealer) reveal(value any) any {
	switch v := value.(type) {
	case Object:
		for name, inner := range v {
			if code, is := inner.([]byte); is && name == "wasm_byte_code" {
				v[name] = r.describeCode(code)
			} else if msg, is := inner.(json.RawMessage); is && v["fix_msg"] == true {
				v[name] = string(msg) // its spelling decides the address
			} else {
				v[name] = r.reveal(inner)
			}
		}
	case []any:
		for i, item := range v {
			if allowed, is := item.([]byte); is { // the only list of bytes is that of the messages which a grant allows
				v[i] = string(allowed)
			} else {
				v[i] = r.reveal(item)
			}
		}
	case json.RawMessage:
		if jsontext.Check(v) != nil || repeatsAKey(bytes.TrimSpace(v)) {
			return string(v)
		}
	}
	return value
}

// repeatsAKey finds JSON of which YAML would show only a part, while a contract may read another.
func repeatsAKey(text []byte) bool {
	if text[0] != '{' && text[0] != '[' {
		return false
	}
	seen := map[string]bool{}
	for name, value := range jsontext.Members(text) {
		key := string(bytes.Runes(name)) // as it would be shown, if it is not UTF-8
		if text[0] == '{' && seen[key] || repeatsAKey(value) {
			return true
		}
		seen[key] = true
	}
	return false
}

// describeCode gives the checksum that the chain will know the code by, which sha256sum prints for the Wasm file.
func (r *revealer) describeCode(code []byte) string {
	digest := sha256.Sum256(code)
	if unzipped, err := gzip.NewReader(bytes.NewReader(code)); err == nil {
		hash := sha256.New()
		size, err := io.Copy(hash, io.LimitReader(unzipped, r.unzipBudget))
		if r.unzipBudget -= size; err != nil || r.unzipBudget == 0 {
			return fmt.Sprintf("%d bytes that are damaged or too large to unzip", len(code))
		}
		hash.Sum(digest[:0])
	}
	return fmt.Sprintf("%d bytes with the checksum %x", len(code), digest)
}
