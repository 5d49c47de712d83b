package contract

import (
	"errors"
	"strconv"

	"github.com/dittochain/ditto/sdk/contract/internal/abi"
	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// A router holds the routes of each entry point, in the author's order.
type router [abi.Sudo + 1][]Route

func newRouter(routes []Route) *router {
	r := new(router)
	for _, route := range routes {
		if r.find(route.entry, route.name) != nil {
			panic("two routes for " + route.name)
		}
		r[route.entry] = append(r[route.entry], route)
	}
	if len(r[abi.Instantiate]) == 0 {
		r[abi.Instantiate] = []Route{OnInstantiate(func(*Context, struct{}) error { return nil })}
	}
	r.completeHook()
	return r
}

func (r *router) find(entry abi.Entry, name string) *Route {
	for i := range r[entry] {
		if route := &r[entry][i]; route.name == name {
			return route
		}
	}
	return nil
}

func (r *router) accepted(entry abi.Entry) string {
	var names []string
	for _, route := range r[entry] {
		names = append(names, route.name)
	}
	return typedjson.Accepted(names)
}

func (r *router) run(host abi.Host, call abi.Call) ([]byte, error) {
	ctx, err := newContext(host, call)
	if err != nil {
		return nil, err
	}
	var route *Route
	var msg any
	switch call.Entry {
	case abi.Execute, abi.Query, abi.Sudo:
		route, msg, err = r.readNamed(ctx, call)
	case abi.Reply:
		route, msg, err = r.readReply(ctx, call)
	default:
		route, msg, err = r.readWhole(ctx, call)
	}
	if err != nil {
		return nil, err
	}
	if len(ctx.Funds) > 0 && !route.payable {
		return nil, errors.New(route.name + " takes no funds: its route is not Payable")
	}
	answer, err := route.handle(ctx, msg)
	if err != nil || call.Entry == abi.Query {
		return answer, err
	}
	return responseCodec.Append(newBuffer(), &ctx.response), nil
}

// readNamed reads a message of the form {"name": body}.
func (r *router) readNamed(ctx *Context, call abi.Call) (route *Route, msg any, err error) {
	kind := "message"
	if call.Entry == abi.Query {
		kind = "query"
	}
	err = ctx.strictly().DecodeVariant(call.Msg, func(name string) (*typedjson.Codec, any, error) {
		if route = r.find(call.Entry, name); route == nil {
			return nil, nil, errors.New("unknown " + kind + " " + typedjson.Quote(name) + "; " + r.accepted(call.Entry))
		}
		msg = route.blank()
		return route.codec, msg, nil
	})
	if errors.Is(err, typedjson.ErrNotVariant) {
		err = errors.New("a " + kind + ` has the form {"name":{...}}, with one name; ` + r.accepted(call.Entry))
	}
	return route, msg, err
}

// readWhole reads the message of an entry point that has a single route.
func (r *router) readWhole(ctx *Context, call abi.Call) (*Route, any, error) {
	if len(r[call.Entry]) == 0 {
		return nil, nil, errors.New("this code takes no migrations: it has no OnMigrate route")
	}
	route := &r[call.Entry][0]
	msg := route.blank()
	return route, msg, wrap(route.name, route.codec.Decode(call.Msg, msg, ctx.strictly()))
}

func (r *router) readReply(ctx *Context, call abi.Call) (*Route, any, error) {
	var wire wireReply
	if err := replyCodec.Decode(call.Msg, &wire, leniently); err != nil {
		return nil, nil, wrap("reply", err)
	}
	id := strconv.FormatUint(wire.ID, 10)
	route := r.find(abi.Reply, id)
	if route == nil {
		return nil, nil, errors.New("no OnReply route for submessage " + id + "; " + r.accepted(abi.Reply))
	}
	ctx.reply = wire.reply()
	payload := route.blank()
	if len(wire.Payload) == 0 {
		return route, payload, nil
	}
	return route, payload, wrap("reply payload", route.codec.Decode(wire.Payload, payload, leniently))
}
