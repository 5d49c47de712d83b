package abi

import (
	"reflect"
	"runtime"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// Describe returns a value as text without package fmt, which would enlarge
// every contract.
func Describe(value any) string {
	switch value := value.(type) {
	case string:
		return value
	case error:
		return value.Error()
	case interface{ String() string }:
		return value.String()
	}
	if v := reflect.ValueOf(value); v.Kind() == reflect.String {
		return v.String()
	}
	return string(typedjson.Append(nil, value))
}

// DescribePanic words a recovered value with the line of the contract that
// panicked. The deferred function that recovered must call it directly.
func DescribePanic(value any) string {
	const sdk = "github.com/dittochain/ditto/sdk/contract"
	var callers [32]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers[:])])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if !hasAnyPrefix(frame.Function, "runtime.", "internal/", sdk+".", sdk+"/internal/", sdk+"/contracttest.") {
			file := frame.File[strings.LastIndexByte(frame.File, '/')+1:]
			return "panicked at " + file + ":" + strconv.Itoa(frame.Line) + ": " + Describe(value)
		}
	}
	return "panicked: " + Describe(value)
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}
