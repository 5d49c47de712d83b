package jsonrpc

import (
	"errors"

	"github.com/dittochain/ditto/internal/format/jsontext"
)

// Result writes a method's result as JSON.
type Result func(w *jsontext.Writer)

// ValueOf returns the result that writes what encoding/json makes of v.
func ValueOf(v any) Result { return func(w *jsontext.Writer) { w.Value(v) } }

// Reply writes a response with either an error or a result. A result that fails before any of it has
// been sent turns into an error.
func Reply(w *jsontext.Writer, id []byte, result Result, err error) {
	if w.Fail(nil) {
		return
	}
	if w.Raw(`{"jsonrpc":"2.0","id":`).Trusted(id); len(id) == 0 {
		w.Raw("null")
	}
	if err == nil {
		err = w.Try(func(w *jsontext.Writer) { result(w.Raw(`,"result":`)) })
	}
	if err != nil {
		code := CodeInternal
		if coded, ok := errors.AsType[*Error](err); ok {
			code = coded.Code
		}
		w.Raw(`,"error":{"code":`).Int(code).Raw(`,"message":`).String(codeNames[code]).Raw(`,"data":`).String(err.Error()).Raw("}")
	}
	w.Raw("}")
}
