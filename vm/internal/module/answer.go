package module

import (
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
)

// Answer replies to a contract's query in JSON. The answer can reach the state, so changing it changes the rules.
type Answer func(c *Context, q *abi.Request) ([]byte, error)

// Answering makes an Answer of a keeper's method.
func Answering[K any](answer func(K, *abi.Request) ([]byte, error)) Answer {
	return func(c *Context, q *abi.Request) ([]byte, error) { return answer(KeeperOf[K](c), q) }
}

// AnsweringAbout is Answering for a query about one address.
func AnsweringAbout[K any](answer func(K, Address, *abi.Request) ([]byte, error)) Answer {
	return func(c *Context, q *abi.Request) ([]byte, error) {
		address, err := c.ParseAddress(q.Address)
		if err != nil {
			return nil, fault.InvalidAddress.New("%v", err)
		}
		return answer(KeeperOf[K](c), address, q)
	}
}

// ChargeAnswer charges for so many bytes of an answer.
func (c *Context) ChargeAnswer(size int) error {
	return c.Spend(price.AnswerByte*uint64(size), "contract sub-query")
}
