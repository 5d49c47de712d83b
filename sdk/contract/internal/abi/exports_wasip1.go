package abi

import (
	"encoding/base64"
	"errors"

	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

var served *Program

// Serve makes program the one that the exports run.
func Serve(program *Program) {
	if served != nil {
		panic("contract.Serve was called twice")
	}
	served = program
	warmHeap()
}

//go:wasmexport interface_version_8
func interfaceVersion8() {}

//go:wasmexport instantiate
func instantiate(env, info, msg uint32) uint32 { return enter(Instantiate, env, info, msg) }

//go:wasmexport execute
func execute(env, info, msg uint32) uint32 { return enter(Execute, env, info, msg) }

//go:wasmexport query
func query(env, msg uint32) uint32 { return enter(Query, env, 0, msg) }

//go:wasmexport reply
func reply(env, msg uint32) uint32 { return enter(Reply, env, 0, msg) }

//go:wasmexport migrate
func migrate(env, msg, info uint32) uint32 { return enter(Migrate, env, info, msg) }

//go:wasmexport sudo
func sudo(env, msg uint32) uint32 { return enter(Sudo, env, 0, msg) }

// enter runs one call and returns the region of its ContractResult.
func enter(entry Entry, env, info, msg uint32) uint32 {
	defer func() {
		if value := recover(); value != nil {
			abort(pass([]byte(DescribePanic(value))))
		}
	}()
	if served == nil {
		return failure(errors.New("this binary serves no contract: call contract.Serve from func init, since main never runs"))
	}
	answer, err := served.Run(chain{}, Call{entry, take(env), take(info), take(msg)})
	if err != nil {
		return failure(err)
	}
	out := append(make([]byte, 0, len(answer)*4/3+16), `{"ok":`...)
	if entry == Query {
		out = append(base64.StdEncoding.AppendEncode(append(out, '"'), answer), '"')
	} else {
		out = append(out, answer...)
	}
	return result.point(append(out, '}'))
}

func failure(err error) uint32 {
	return result.point(append(typedjson.AppendString([]byte(`{"error":`), err.Error()), '}'))
}
