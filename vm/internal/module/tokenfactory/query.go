package tokenfactory

import (
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
)

func (k *Keeper) factoryParams() pb.Message {
	return &pb.QueryFactoryParamsResponse{Params: k.Params()}
}

// Osmosis's clients escape a denom's slashes twice, to get them past its REST router.
var unescape = strings.NewReplacer("%2F", "/", "%2f", "/")

// lookUp reads the address that a denom has under a prefix. As on Osmosis, an unknown denom has none.
func (k *Keeper) lookUp(prefix, denom, subdenom string) (string, error) {
	if creator, err := k.ParseAddress(denom); err == nil {
		denom = tx.FactoryDenom(creator.Text, subdenom)
	}
	denom = unescape.Replace(denom)
	if err := tx.CheckDenom(denom); err != nil {
		return "", module.Invalid("%v", err)
	}
	address, _ := k.address(prefix, denom)
	return address, nil
}

func (k *Keeper) denomAdmin(q *pb.QueryDenomAuthorityMetadataRequest) (pb.Message, error) {
	admin, err := k.lookUp(adminKeys, q.Denom, q.Subdenom)
	return &pb.QueryDenomAuthorityMetadataResponse{AuthorityMetadata: &pb.DenomAuthorityMetadata{Admin: admin}}, err
}

func (k *Keeper) denomHook(q *pb.QueryBeforeSendHookAddressRequest) (pb.Message, error) {
	hook, err := k.lookUp(hookKeys, q.Denom, q.Subdenom)
	return &pb.QueryBeforeSendHookAddressResponse{CosmwasmAddress: hook}, err
}

// list returns the denoms that start so and have an address under a prefix. Osmosis has no pages here, so gas bounds it.
func (k *Keeper) list(prefix, start string) (denoms, addresses []string, err error) {
	first := []byte(prefix + start)
	err = k.Scan(first, kv.PrefixEnd(first), false, func(e kv.Entry) bool {
		denoms, addresses = append(denoms, e.Key[len(prefix):]), append(addresses, string(e.Value))
		return true
	})
	return denoms, addresses, err
}

func (k *Keeper) denomsOf(creator string) ([]string, error) {
	address, err := k.QueryAddress(creator)
	if err != nil {
		return nil, err
	}
	denoms, _, err := k.list(adminKeys, tx.FactoryDenom(address.Text, ""))
	return denoms, err
}

func (k *Keeper) denomsFromCreator(q *pb.QueryDenomsFromCreatorRequest) (pb.Message, error) {
	denoms, err := k.denomsOf(q.Creator)
	return &pb.QueryDenomsFromCreatorResponse{Denoms: denoms}, err
}

func (k *Keeper) denomHooks(*pb.QueryAllBeforeSendHooksAddressesRequest) (pb.Message, error) {
	denoms, hooks, err := k.list(hookKeys, "")
	return &pb.QueryAllBeforeSendHooksAddressesResponse{Denoms: denoms, BeforeSendHookAddresses: hooks}, err
}
