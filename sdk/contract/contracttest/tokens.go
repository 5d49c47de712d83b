package contracttest

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/internal/abi"
)

// factoryDenom is what the token factory knows of a denom.
type factoryDenom struct{ admin, hook contract.Address }

var (
	// Hooks see minted coins come from the first, and burned ones go to either.
	factoryAccount, burnerAccount = newAddress(accountBytes, "module", "tokenfactory"), newAddress(accountBytes, "module", "wasm")

	subdenomPattern = regexp.MustCompile(`^[a-zA-Z0-9/:._-]{0,44}$`)
)

// dispatchToFactory runs a message of the token factory.
func (c *Chain) dispatchToFactory(sender contract.Address, msg contract.Msg) error {
	switch msg := msg.(type) {
	case contract.CreateDenom:
		return c.createDenom(sender, msg.Subdenom)
	case contract.MintTokens:
		return c.rule(sender, msg.Denom, func(*factoryDenom) error { return c.issue(cmp.Or(msg.To, sender), msg) })
	case contract.BurnTokens:
		burn := contract.Burn{Coins: []contract.Coin{{Denom: msg.Denom, Amount: msg.Amount}}}
		return c.rule(sender, msg.Denom, func(*factoryDenom) error { return c.destroy(sender, factoryAccount, burn) })
	case contract.SetDenomMetadata:
		return c.rule(sender, msg.Base, func(*factoryDenom) error { return nil }) // nothing here reads metadata
	case contract.ChangeDenomAdmin:
		return c.rule(sender, msg.Denom, func(d *factoryDenom) error {
			d.admin = msg.Admin
			return validateAddress(string(cmp.Or(msg.Admin, sender)))
		})
	case contract.SetBeforeSendHook:
		return c.rule(sender, msg.Denom, func(d *factoryDenom) (err error) {
			if d.hook = msg.Contract; d.hook != "" {
				_, err = c.instance(d.hook)
			}
			return err
		})
	}
	return fmt.Errorf("a %T is not a message: pass it by value", msg)
}

func (c *Chain) createDenom(creator contract.Address, subdenom string) error {
	denom := (&contract.View{Self: creator}).FactoryDenom(subdenom)
	if _, exists := c.denoms[denom]; exists || !c.supplies[denom].IsZero() {
		return fmt.Errorf("%s exists", denom)
	}
	if !subdenomPattern.MatchString(subdenom) {
		return fmt.Errorf("the subdenom %q must be at most 44 letters, digits or any of /:._-", subdenom)
	}
	set(c, c.denoms, denom, factoryDenom{admin: creator})
	return nil
}

// rule lets a denom's admin act.
func (c *Chain) rule(sender contract.Address, denom string, act func(*factoryDenom) error) error {
	d := c.denoms[denom]
	if d.admin != sender {
		return fmt.Errorf("unauthorized: %s is not the admin of %s", sender, denom)
	}
	err := act(&d)
	set(c, c.denoms, denom, d)
	return err
}

func (c *Chain) issue(to contract.Address, msg contract.MintTokens) error {
	coins := []contract.Coin{{Denom: msg.Denom, Amount: msg.Amount}}
	if err := c.mint(factoryAccount, coins); err != nil {
		return err
	}
	_, err := c.send(factoryAccount, contract.Send{To: to, Coins: coins})
	return err
}

func (c *Chain) denomAdmin(denom string) ([]byte, error) {
	d, exists := c.denoms[denom]
	if !exists {
		return nil, fmt.Errorf("the token factory has not made %s", denom)
	}
	return contract.Message("admin", d.admin), nil
}

// askHooks lets the coins' hooks refuse a move, and then tells them of it.
func (c *Chain) askHooks(from, to contract.Address, coins []contract.Coin) error {
	for _, name := range []string{"block_before_send", "track_before_send"} {
		for _, coin := range coins {
			hook := c.denoms[coin.Denom].hook
			if hook == "" {
				continue
			}
			err := c.atomically(func() error {
				return c.consult(hook, contract.Message(name, contract.Transfer{From: from, To: to, Coin: coin}))
			})
			if err != nil && name == "block_before_send" && from != factoryAccount {
				return fmt.Errorf("the hook of %s: %w", coin.Denom, err)
			}
		}
	}
	return nil
}

func (c *Chain) consult(hook contract.Address, msg []byte) error {
	var r response
	answer, err := c.run(&host{chain: c, self: hook}, abi.Call{Entry: abi.Sudo, Msg: msg})
	if err == nil {
		err = contract.Decode(answer, &r)
	}
	if err == nil && len(r.Messages) > 0 {
		return errors.New("a hook may send no messages")
	}
	return err
}
