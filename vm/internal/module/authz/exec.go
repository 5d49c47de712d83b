package authz

import (
	"bytes"
	"cmp"
	"strconv"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

type msgExec struct {
	module.From // the grantee
	msgs        []module.Msg
}

func (m *msgExec) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, module.Each(func(packed []byte) { m.msgs = append(m.msgs, r.Msg(r.Pair("Any", packed))) })})
}

func (m *msgExec) Check(c *module.Checker) error {
	if len(m.msgs) == 0 {
		return fault.InvalidRequest.New("messages cannot be empty")
	}
	err := c.Resolve(&m.Sender, "grantee", fault.InvalidAddress)
	for i := 0; err == nil && i < len(m.msgs); i++ {
		err = c.Check(m.msgs[i])
	}
	return err
}

func (k *Keeper) exec(m *msgExec) ([]byte, error) {
	var response pb.MsgExecResponse
	for i, inner := range m.msgs {
		if granter := inner.Signer(); granter.Text != m.Sender.Text {
			if err := k.use(place{granter, m.Sender, inner.URL}, inner); err != nil {
				return nil, err
			}
		}
		first := len(k.Events)
		result, err := k.Run(inner)
		if err == nil {
			err = k.Charge(price.Attribute*uint64(len(k.Events)-first)+price.AnswerByte*uint64(len(result)), "authz")
		}
		if err != nil {
			return nil, fault.Wrap(err, "failed to execute message "+strconv.Itoa(i))
		}
		for j := range k.Events[first:] {
			event := &k.Events[first+j]
			event.Attributes = append(event.Attributes, chain.Attribute{Key: "authz_msg_index", Value: strconv.Itoa(i)})
		}
		response.Results = append(response.Results, result)
	}
	return pb.Marshal(&response), nil
}

// use takes a message off its grant before it runs, so that nothing which it calls finds the grant unspent.
func (k *Keeper) use(p place, m module.Msg) error {
	grant := k.load(p)
	switch err := k.Charge(price.Read+price.GrantByte*uint64(grant.SizeVT()), "authz"); {
	case err != nil || grant == nil:
		return cmp.Or(err, p.missing())
	case k.Past(grant.Expiration):
		return fault.GrantExpired.New("at %s", grant.Expiration.Time())
	}
	kind := k.Table.Authorization(grant.Authorization.GetTypeUrl())
	if kind == nil {
		return nil // generic
	}
	limit := module.Unpack(grant.Authorization)
	usedUp, err := kind.Accept(k.Context, limit, m.Body)
	left := pb.Marshal(limit)
	switch {
	case err != nil:
		return err
	case usedUp:
		k.remove(p)
		return k.Charge(price.Grant, "authz")
	case bytes.Equal(left, grant.Authorization.Value):
		return nil
	}
	grant.Authorization.Value = left
	k.Store.Set(p.key(), pb.Marshal(grant))
	return k.Charge(price.Write+price.WriteByte*uint64(len(left)), "authz")
}
