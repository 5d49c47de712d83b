package wasm

import "bytes"

// output gathers what a contract writes through WASI into lines.
type output struct {
	line    []byte
	isError bool   // line comes from standard error
	crash   string // the first line in which Go's runtime said why it is dying
}

// print passes a message on. What initialization prints is dropped, since it runs when a cache decides.
func (in *instance) print(message []byte) {
	if in.host != nil {
		in.host.Debug(message)
	}
}

func (in *instance) writeOutput(text []byte, isError bool) {
	o := &in.output
	if o.isError != isError {
		in.flushOutput()
		o.isError = isError
	}
	for piece := range bytes.Lines(text) {
		piece, complete := bytes.CutSuffix(piece, []byte("\n"))
		o.line = append(o.line, piece[:min(len(piece), maxMessageBytes-len(o.line))]...)
		if complete {
			in.charge(gasHostCall)
			in.flushOutput()
		}
	}
}

func (in *instance) flushOutput() {
	o := &in.output
	if len(o.line) == 0 {
		return
	}
	if o.isError && o.crash == "" && (bytes.HasPrefix(o.line, []byte("panic: ")) || bytes.HasPrefix(o.line, []byte("fatal error: "))) {
		o.crash = printable(o.line)
	}
	in.print(o.line)
	o.line = o.line[:0]
}

// crashOr returns why Go's runtime said that it is dying, or else a trap with the given reason.
func (in *instance) crashOr(reason string) error {
	if in.flushOutput(); in.output.crash != "" {
		return &Abort{in.output.crash}
	}
	return &Trap{reason}
}
