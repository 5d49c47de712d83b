package jsonrpc

import (
	"bytes"
	"mime"
	"mime/multipart"
	"net/url"
)

// maxFormFields keeps a form from costing many times its size once it is parsed.
const maxFormFields = 256

// FromForm returns the call that a POST to a method's own path stands for. The URL's parameters come before
// the form's, and a body of any other type is ignored, as in CometBFT.
func FromForm(method, rawQuery, contentType string, body []byte) Request {
	r := FromURL(method, rawQuery)
	switch kind, options, _ := mime.ParseMediaType(contentType); kind {
	case "application/x-www-form-urlencoded":
		if bytes.Count(body, []byte("&")) >= maxFormFields {
			r.Err = Errorf(CodeLimit, "the form has more than the limit of %d fields", maxFormFields)
			break
		}
		r.query += "&" + string(bytes.TrimSpace(body))
	case "multipart/form-data":
		// With room for the whole body, no part goes to a temporary file. The library bounds their number.
		form, err := multipart.NewReader(bytes.NewReader(body), options["boundary"]).ReadForm(int64(len(body)))
		if err != nil {
			r.Err = Errorf(CodeParse, "the form is malformed: %v", err)
			break
		}
		r.query += "&" + url.Values(form.Value).Encode()
	}
	return r
}
