package contract

import (
	"strconv"

	"github.com/dittochain/ditto/sdk/contract/internal/abi"
	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// A Contract is a set of routes. It keeps no state of its own, so one value can
// stand behind many instances.
type Contract abi.Program

// New returns the contract that has the given routes. Without [OnInstantiate] it
// is instantiated with {}. Two routes for one message are a panic.
func New(routes ...Route) *Contract {
	return (*Contract)(abi.NewProgram(newRouter(routes).run))
}

// Serve makes c the contract of this binary. Call it once, from an init
// function: the chain never runs main. Outside a Wasm build it does nothing.
func Serve(c *Contract) { abi.Serve((*abi.Program)(c)) }

// A Route leads one kind of message to its handler.
type Route struct {
	entry   abi.Entry
	name    string
	payable bool
	codec   *typedjson.Codec
	// blank returns a pointer to a zero message, which handle gets once it is filled.
	blank func() any
	// handle returns an answer only for a query.
	handle func(ctx *Context, msg any) ([]byte, error)
}

// Payable lets an [OnInstantiate] or [OnExecute] route receive coins. Other
// routes refuse them, so that coins sent by mistake are not lost.
func (r Route) Payable() Route {
	r.payable = true
	return r
}

// OnInstantiate routes the message that creates an instance.
func OnInstantiate[M any](handler func(ctx *Context, msg M) error) Route {
	return newRoute(abi.Instantiate, "instantiate", handler)
}

// OnExecute routes the message {"name": M}.
func OnExecute[M any](name string, handler func(ctx *Context, msg M) error) Route {
	return newRoute(abi.Execute, name, handler)
}

// OnMigrate routes the message with which an admin moves an instance to this
// code. The handler sees the storage that the old code left. Without this
// route, no instance can be migrated to the code.
func OnMigrate[M any](handler func(ctx *Context, msg M) error) Route {
	return newRoute(abi.Migrate, "migrate", handler)
}

// OnSudo routes the message {"name": M} that only the chain's authority, or the
// chain itself, can send. It has no Sender.
func OnSudo[M any](name string, handler func(ctx *Context, msg M) error) Route {
	return newRoute(abi.Sudo, name, handler)
}

// OnQuery routes the query {"name": M}, whose answer is an A.
func OnQuery[M, A any](name string, handler func(ctx *View, msg M) (A, error)) Route {
	codec := typedjson.For[A]()
	route := blankRoute[M](abi.Query, name)
	route.handle = func(ctx *Context, msg any) ([]byte, error) {
		answer, err := handler(&ctx.View, *msg.(*M))
		if err != nil {
			return nil, err
		}
		return codec.Append(newBuffer(), &answer), nil
	}
	return route
}

// OnReply routes the outcome of each [SubMsg] that has the given ID. The handler
// gets that submessage's Payload back as a P, or the zero P if it had none.
func OnReply[P any](id uint64, handler func(ctx *Context, reply Reply, payload P) error) Route {
	return newRoute(abi.Reply, strconv.FormatUint(id, 10), func(ctx *Context, payload P) error {
		return handler(ctx, *ctx.reply, payload)
	})
}

func newRoute[M any](entry abi.Entry, name string, handler func(*Context, M) error) Route {
	route := blankRoute[M](entry, name)
	route.handle = func(ctx *Context, msg any) ([]byte, error) { return nil, handler(ctx, *msg.(*M)) }
	return route
}

func blankRoute[M any](entry abi.Entry, name string) Route {
	return Route{entry: entry, name: name, codec: typedjson.For[M](), blank: func() any { return new(M) }}
}
