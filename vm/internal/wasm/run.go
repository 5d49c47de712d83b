package wasm

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tetratelabs/wazero/sys"
)

const (
	maxResultBytes  = 64 << 20 // as on wasmvm, and more than a memory holds
	maxMessageBytes = 4 << 10  // of an Abort, and of a printed line
)

// callState lasts for one call.
type callState struct {
	host       Host // nil during initialization
	readOnly   bool
	allocating bool
	iterators  []Iterator // nil once exhausted
	output     output
	failure    error // why a host function ended the call
	tank
	values [3]uint64 // the parameters and the result of an export
}

// unwind is the panic that ends a call. wazero returns this type as it is, without a stack trace.
var unwind = sys.NewExitError(1)

// fail ends the call with err.
func (in *instance) fail(err error) {
	in.failure = err
	panic(unwind)
}

func (in *instance) check(err error) {
	if err != nil {
		in.fail(err)
	}
}

func (in *instance) trap(format string, args ...any) { in.fail(&Trap{fmt.Sprintf(format, args...)}) }

func (in *instance) run(call Call) (result []byte, err error) {
	arity, exists := in.contract.arities[call.Entry]
	if !exists {
		return nil, &Trap{fmt.Sprintf("the contract has no %s entry point", call.Entry)}
	}
	if len(call.Args) < arity {
		return nil, &Fatal{fmt.Errorf("%s takes %d arguments, not %d", call.Entry, arity, len(call.Args))}
	}
	in.host, in.readOnly = call.Host, call.ReadOnly
	err = in.guard(call.Gas, func() {
		var regions [len(in.values)]uint64
		for i, arg := range call.Args[:arity] {
			regions[i] = in.give(arg)
		}
		// The result is not deallocated, since the whole instance is reset.
		result = slices.Clone(in.read(in.enter(call.Entry, regions[:arity]...), "result", cmp.Or(call.ResultBytes, maxResultBytes)))
	})
	return result, err
}

func (in *instance) initialize(functions []string, meter *Meter) error {
	in.world = world{clock: firstTick}
	err := in.guard(meter, func() {
		for _, name := range functions {
			in.enter(name)
		}
	})
	if errors.Is(err, ErrOutOfGas) {
		return &Trap{fmt.Sprintf("initialization needs more than the limit of %d gas", initializeGasLimit)}
	}
	return err
}

// guard runs body under a meter, turns its failure into an error, and clears the call's state.
func (in *instance) guard(meter *Meter, body func()) (err error) {
	defer func() {
		if cause := recover(); cause == unwind { //nolint:errorlint // a panic's value is not wrapped
			err = in.failure
		} else if cause != nil {
			err = &Fatal{fmt.Errorf("panic: %v", cause)}
		}
		in.flushOutput()
		for _, iterator := range in.iterators {
			if iterator != nil {
				iterator.Close()
			}
		}
		if in.stackWeight > freeStack {
			clear(in.functions) // their native stacks may have grown large
		}
		in.callState = callState{}
	}()
	in.openTank(meter)
	body()
	return nil
}

// enter runs an export, and returns its result if it has one.
func (in *instance) enter(name string, args ...uint64) uint64 {
	copy(in.values[:], args)
	in.fill()
	err := in.function(name).CallWithStack(in.ctx, in.values[:])
	if in.failure != nil {
		panic(unwind)
	}
	if err == nil {
		in.settle()
		return in.values[0]
	}
	err = in.explain(err)
	if _, fatal := errors.AsType[*Fatal](err); !fatal {
		in.settle() // running out of gas comes before any trap
	}
	in.fail(err)
	return 0
}

// trapReasons gives our words for wazero's. Related traps share a reason, so that it cannot matter
// which of them a processor reports.
var trapReasons = map[string]string{
	"unreachable":                   "reached an unreachable instruction",
	"out of bounds memory access":   "accessed memory out of bounds",
	"integer divide by zero":        reasonArithmetic,
	"integer overflow":              reasonArithmetic,
	"invalid conversion to integer": reasonArithmetic,
	"invalid table access":          reasonIndirectCall,
	"indirect call type mismatch":   reasonIndirectCall,
}

const (
	reasonArithmetic   = "divided by zero, or overflowed in a division or a conversion"
	reasonIndirectCall = "called through an invalid function pointer"
)

// explain sorts an error of wazero's. Whatever Wasm's rules do not foresee is this node's failure.
func (in *instance) explain(err error) error {
	cause := errors.Unwrap(err)
	if cause == nil || !strings.HasPrefix(err.Error(), "wasm error: ") || trapReasons[cause.Error()] == "" {
		return &Fatal{err}
	}
	return in.crashOr("the contract " + trapReasons[cause.Error()])
}

// printable makes a contract's message valid UTF-8 of bounded length.
func printable(message []byte) string {
	return strings.ToValidUTF8(string(message[:min(len(message), maxMessageBytes)]), "\uFFFD")
}
