package wasm

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
)

func checkGrants[L interface{ GetGrants() []*pb.ContractGrant }](c *module.Checker, limit L) error {
	if len(limit.GetGrants()) == 0 {
		return fault.Empty.New("grants")
	}
	for _, g := range limit.GetGrants() {
		err := c.Respell(&g.Contract, "contract", fault.InvalidAddress)
		if err := cmp.Or(err, checkCallLimit(module.Unpack(g.Limit)), checkFilter(module.Unpack(g.Filter))); err != nil {
			return err
		}
	}
	return nil
}

func checkCallLimit(limit pb.Message) error {
	switch l := limit.(type) {
	case *pb.MaxCallsLimit:
		return needs(l.Remaining > 0, "remaining calls")
	case *pb.MaxFundsLimit:
		return cmp.Or(needs(len(l.Amounts) > 0, "amounts"), module.CheckLimit(l.Amounts))
	case *pb.CombinedLimit:
		return cmp.Or(needs(l.CallsRemaining > 0, "remaining calls"), needs(len(l.Amounts) > 0, "amounts"), module.CheckLimit(l.Amounts))
	}
	return fault.InvalidType.New("undefined limit")
}

func needs(present bool, name string) error {
	if !present {
		return fault.Empty.New("%s", name)
	}
	return nil
}

func checkFilter(filter pb.Message) error {
	switch f := filter.(type) {
	case *pb.AllowAllMessagesFilter:
		return nil
	case *pb.AcceptedMessageKeysFilter:
		if module.HasRepeats(f.Keys) || slices.ContainsFunc(f.Keys, func(key string) bool { return key == "" || strings.Trim(key, " \t\r\n") != key }) {
			return fault.Invalid.New("a key is empty, has spaces around it or is repeated")
		}
		return needs(len(f.Keys) > 0, "keys")
	case *pb.AcceptedMessagesFilter:
		err := needs(len(f.Messages) > 0, "messages")
		for _, msg := range f.Messages {
			err = cmp.Or(err, checkJSON(msg))
		}
		return err
	}
	return fault.InvalidType.New("undefined filter")
}

func acceptExecute(c *module.Context, limit *pb.ContractExecutionAuthorization, m *msgExecute) (bool, error) {
	return acceptCall(c, &limit.Grants, m.contract, m.msg, m.funds)
}

func acceptMigrate(c *module.Context, limit *pb.ContractMigrationAuthorization, m *msgMigrate) (bool, error) {
	return acceptCall(c, &limit.Grants, m.contract, m.msg, nil)
}

// acceptCall takes a call off the first of some grants that allows it.
func acceptCall(c *module.Context, grants *[]*pb.ContractGrant, contract module.Address, msg []byte, funds tx.Coins) (usedUp bool, _ error) {
	if err := c.Spend(price.JSON(msg), "contract authorization"); err != nil {
		return false, err
	}
	key := soleKey(msg)
	for i, g := range *grants {
		if g.Contract != contract.Text || !passes(module.Unpack(g.Filter), msg, key) {
			continue
		}
		limit := module.Unpack(g.Limit)
		covers, spent := takeCall(limit, funds)
		if !covers {
			continue
		}
		if g.Limit = pb.PackMsg(limit); spent {
			*grants = slices.Delete(*grants, i, i+1)
		}
		return len(*grants) == 0, nil
	}
	return false, fault.Unauthorized.New("no grant allows this call of %s", contract.Text)
}

func takeCall(limit pb.Message, funds tx.Coins) (covers, spent bool) {
	switch l := limit.(type) {
	case *pb.MaxCallsLimit:
		l.Remaining--
		return len(funds) == 0, l.Remaining == 0
	case *pb.MaxFundsLimit:
		l.Amounts, covers = module.Deduct(l.Amounts, funds)
		return covers, len(l.Amounts) == 0
	case *pb.CombinedLimit:
		l.CallsRemaining--
		l.Amounts, covers = module.Deduct(l.Amounts, funds)
		return covers, l.CallsRemaining == 0 || len(l.Amounts) == 0
	}
	return false, false
}

func passes(filter pb.Message, msg []byte, key string) bool {
	switch f := filter.(type) {
	case *pb.AllowAllMessagesFilter:
		return true
	case *pb.AcceptedMessageKeysFilter:
		return slices.Contains(f.Keys, key)
	case *pb.AcceptedMessagesFilter:
		return slices.ContainsFunc(f.Messages, func(accepted []byte) bool { return bytes.Equal(accepted, msg) })
	}
	return false
}

// soleKey returns the key of a JSON object with exactly one member, and otherwise nothing.
func soleKey(valid []byte) string {
	tokens := json.NewDecoder(bytes.NewReader(valid))
	if opening, _ := tokens.Token(); opening != json.Delim('{') || !tokens.More() {
		return ""
	}
	token, _ := tokens.Token()
	if key, _ := token.(string); tokens.Decode(new(json.RawMessage)) == nil && !tokens.More() {
		return key
	}
	return ""
}
