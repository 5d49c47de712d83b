package home

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/textfile"
)

// maxRespellings is above the count of numbers and times in any file here.
const maxRespellings = 32

var (
	quotedNumber = regexp.MustCompile(`"\s*(\d+)\s*"$`)
	bareNumber   = regexp.MustCompile(`[\d.]+$`)
)

// respell rewrites what people and Cosmos's tools write in another way than encoding/json reads it into
// value: numbers in quotes, prices without, and times with a zone. It keeps every line in its place.
func respell(text []byte, value any) []byte {
	for range maxRespellings {
		var mismatch *json.UnmarshalTypeError
		var moment *time.ParseError
		var mended []byte
		switch err := json.Unmarshal(text, reflect.New(reflect.TypeOf(value).Elem()).Interface()); {
		case errors.As(err, &mismatch):
			mended = respellNumber(text, mismatch)
		case errors.As(err, &moment):
			mended = respellTime(text, moment.Value)
		}
		if mended == nil {
			break
		}
		text = mended
	}
	return text
}

func respellNumber(text []byte, mismatch *json.UnmarshalTypeError) []byte {
	start := max(mismatch.Offset-64, 0)
	before, near, after := text[:start], text[start:mismatch.Offset], text[mismatch.Offset:]
	switch wanted := reflect.Zero(mismatch.Type); {
	case (wanted.CanInt() || wanted.CanUint()) && quotedNumber.Match(near):
		return slices.Concat(before, quotedNumber.ReplaceAll(near, []byte("$1")), after)
	case strings.HasSuffix(mismatch.Field, "min_gas_price") && bareNumber.Match(near):
		return slices.Concat(before, bareNumber.ReplaceAll(near, []byte(`"$0"`)), after)
	}
	return nil
}

func respellTime(text []byte, written string) []byte {
	if moment, ok := textfile.ParseTime(written); ok {
		return bytes.Replace(text, []byte(`"`+written+`"`), []byte(`"`+moment.Format(time.RFC3339Nano)+`"`), 1)
	}
	return nil
}
