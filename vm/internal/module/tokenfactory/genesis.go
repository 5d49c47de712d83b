package tokenfactory

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
)

var errOldRules = errors.New("the token factory needs a newer version of the rules")

// ImportParams sets the params of a new chain.
func (k *Keeper) ImportParams(params *pb.FactoryParams) error {
	if !k.Has(rules.TokenFactory) {
		return errOldRules
	}
	return k.setParams(params)
}

// ImportDenom adds a denom to a new chain, after bank's metadata and the contracts. Its coins are among the balances.
func (k *Keeper) ImportDenom(d *pb.GenesisDenom) error {
	if err := k.importDenom(d); err != nil {
		return fmt.Errorf("denom %.130q: %w", d.Denom, err)
	}
	return nil
}

func (k *Keeper) importDenom(d *pb.GenesisDenom) error {
	c := module.Checker{Prefix: k.Prefix, Rules: k.Terms.Rules}
	admin, hook := module.Address{Text: d.AuthorityMetadata.GetAdmin()}, module.Address{Text: d.HookContractAddress}
	if err := cmp.Or(checkDenom(d.Denom), resolveOptional(&c, &admin, "admin"), resolveOptional(&c, &hook, "hook")); err != nil {
		return err
	}
	_, creatorErr := k.ParseAddress(strings.Split(d.Denom, "/")[1])
	switch _, exists := k.address(adminKeys, d.Denom); {
	case !k.Has(rules.TokenFactory):
		return errOldRules
	case creatorErr != nil:
		return fmt.Errorf("creator: %w", creatorErr)
	case exists:
		return errors.New("it is listed twice")
	case d.Denom == k.Denom:
		return errors.New("the fee denom can have no admin and no hook")
	}
	k.Store.Set([]byte(adminKeys+d.Denom), []byte(admin.Text))
	if _, described := k.bank.Metadata(d.Denom); !described {
		k.bank.SetMetadata(plainMetadata(d.Denom))
	}
	if hook.Text == "" {
		return nil
	}
	return k.putHook(d.Denom, hook)
}

// ExportDenoms visits every denom in order, in the form that ImportDenom takes. It uses no gas.
func (k *Keeper) ExportDenoms(visit func(*pb.GenesisDenom) error) error {
	cursor := k.Store.Scan([]byte(adminKeys), kv.PrefixEnd([]byte(adminKeys)), false)
	defer cursor.Pause()
	for entry, ok := cursor.Next(); ok; entry, ok = cursor.Next() {
		d := &pb.GenesisDenom{Denom: entry.Key[len(adminKeys):], AuthorityMetadata: &pb.DenomAuthorityMetadata{Admin: string(entry.Value)}}
		d.HookContractAddress, _ = k.address(hookKeys, d.Denom)
		if err := visit(d); err != nil {
			return err
		}
	}
	return k.Err()
}
