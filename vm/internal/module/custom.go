package module

import (
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
)

type (
	// CustomTranslate makes a message of a contract's custom one.
	CustomTranslate func(from From, q *abi.Custom) (Body, error)
	// CustomAnswer is an Answer to a custom query.
	CustomAnswer func(c *Context, q *abi.Custom) ([]byte, error)
)

// InCustom lets contracts send the message as a custom one, under these names.
func (k Kind) InCustom(translate CustomTranslate, names ...string) Kind {
	k.customNames, k.ofCustom = names, translate
	return k
}

// AnsweringCustom makes a CustomAnswer of a keeper's method.
func AnsweringCustom[K any](answer func(K, *abi.Custom) ([]byte, error)) CustomAnswer {
	return func(c *Context, q *abi.Custom) ([]byte, error) { return answer(KeeperOf[K](c), q) }
}

// IsCustom reports whether a contract's message or query is a custom one, under rules that have any.
func (c *Context) IsCustom(q *abi.Request) bool {
	return q.Module == "custom" && c.Has(rules.TokenFactory)
}

// TranslateCustom returns the message that a contract's custom one stands for.
func (c *Context) TranslateCustom(contract Address, q *abi.Request) (Msg, error) {
	if err := c.Spend(price.JSON(q.Custom), "submessage"); err != nil {
		return Msg{}, err
	}
	custom, err := abi.ParseCustom(q.Custom)
	kind := c.Table.customs[custom.Name]
	if kind == nil || !c.Has(kind.Since) {
		return Msg{}, fault.UnknownMsg.New("this chain does not support the custom message %.100q", custom.Name)
	}
	var body Body
	if err == nil {
		body, err = kind.ofCustom(From{contract}, &custom)
	}
	if err != nil && fault.As(err) == nil {
		err = fault.InvalidMsg.New("%s: %v", custom.Name, err)
	}
	return Msg{kind, body}, err
}

// AnswerCustom replies to a custom query, if a module knows it.
func (c *Context) AnswerCustom(q *abi.Request) (data []byte, known bool, err error) {
	if err := c.Spend(price.JSON(q.Custom), "contract sub-query"); err != nil {
		return nil, true, err
	}
	custom, err := abi.ParseCustom(q.Custom)
	answer := c.Table.customAnswers[custom.Name]
	switch {
	case answer == nil:
		return nil, false, nil
	case err != nil:
		return nil, true, fault.InvalidRequest.New("%s: %v", custom.Name, err)
	}
	data, err = answer(c, &custom)
	return data, true, err
}
