package rpc

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"strings"
)

// The text form of gRPC-web is the binary one in base64. Google's client for browsers sends it by default.
const webTextType, webType = "application/grpc-web-text", "application/grpc-web"

// webText writes a reply in the text form. Each write is padded by itself, which the protocol allows.
type webText struct{ http.ResponseWriter }

// inBinary makes an exchange in the text form look like a binary one, but for the request's body.
func inBinary(w http.ResponseWriter, r *http.Request) (http.ResponseWriter, *http.Request) {
	codec, is := strings.CutPrefix(r.Header.Get("Content-Type"), webTextType)
	if !is {
		return w, r
	}
	r = r.Clone(r.Context())
	r.Header.Set("Content-Type", webType+codec)
	return webText{w}, r
}

// decodeWebText works in place, on a body whose parts may each be padded.
func decodeWebText(body []byte) ([]byte, error) {
	const group = 4
	text, decoded := bytes.TrimSpace(body), body[:0]
	for len(text) > 0 {
		var three [3]byte
		n, err := base64.StdEncoding.Decode(three[:], text[:min(group, len(text))])
		if err != nil {
			return nil, invalid("the body of a %s request must be base64", webTextType)
		}
		decoded, text = append(decoded, three[:n]...), text[min(group, len(text)):]
	}
	return decoded, nil
}

func (w webText) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w webText) nameType() { w.Header().Set("Content-Type", webTextType+"+proto") }

func (w webText) WriteHeader(status int) {
	w.nameType()
	w.ResponseWriter.WriteHeader(status)
}

func (w webText) Write(b []byte) (int, error) {
	w.nameType()
	encoder := base64.NewEncoder(base64.StdEncoding, w.ResponseWriter)
	if n, err := encoder.Write(b); err != nil {
		return n, err
	}
	return len(b), encoder.Close()
}
