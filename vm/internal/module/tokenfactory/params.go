package tokenfactory

import (
	"cmp"
	"errors"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// Params returns what a new denom costs.
func (k *Keeper) Params() *pb.FactoryParams {
	k.Key = append(k.Key[:0], paramsKey...)
	params, exists := module.Load(k.Context, func(value []byte) (*pb.FactoryParams, error) {
		params := new(pb.FactoryParams)
		return params, params.UnmarshalVT(value)
	})
	if !exists {
		return &pb.FactoryParams{DenomCreationGasConsume: schema.DefaultDenomCreationGas}
	}
	return params
}

// startParams sets those of a genesis.
func (k *Keeper) startParams(params *pb.FactoryParams) error {
	if !k.Has(rules.TokenFactory) {
		return errors.New("the token factory needs a newer version of the rules")
	}
	return k.setParams(params)
}

// setParams takes a fee in the fee denom alone, since validators are paid in no other.
func (k *Keeper) setParams(params *pb.FactoryParams) error {
	fee := params.DenomCreationFee
	if len(fee) > 1 || len(fee) == 1 && fee[0].Denom != k.Denom {
		return fault.InvalidCoins.New("the fee for a new denom must be in %s", k.Denom)
	}
	if err := module.CheckLimit(fee); err != nil {
		return err
	}
	k.Store.Set([]byte(paramsKey), pb.Marshal(params))
	return nil
}

// creationFee returns no coin or one.
func creationFee(params *pb.FactoryParams) (fee tx.Coins) {
	for _, coin := range params.DenomCreationFee {
		amount, _ := tx.ParseAmount(coin.Amount) // setParams has checked it
		fee = append(fee, tx.Coin{Denom: coin.Denom, Amount: amount})
	}
	return fee
}

func (k *Keeper) payForCreation(creator module.Address) error {
	params := k.Params()
	err := k.Charge(params.DenomCreationGasConsume, "consume denom creation gas")
	if fee := creationFee(params); err == nil && len(fee) > 0 {
		return fault.Wrap(k.bank.PayValidators(creator, fee[0]), "cannot pay the fee for a new denom")
	}
	return err
}

type msgUpdateParams struct {
	module.From
	fee   tx.Coins
	gas   uint64
	given bool
}

func (m *msgUpdateParams) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, module.Nested(func(encoded []byte) {
		m.given = true
		r.Fill(r.Open("Params", encoded), module.Fields{1: &m.fee, &m.gas})
	})})
}

func (m *msgUpdateParams) Check(c *module.Checker) error {
	if !m.given {
		return fault.InvalidRequest.New("params are required")
	}
	return cmp.Or(c.Resolve(&m.Sender, "authority", fault.InvalidAddress), module.CheckCoins(m.fee, fault.InvalidCoins))
}

func (k *Keeper) updateParams(m *msgUpdateParams) ([]byte, error) {
	params := &pb.FactoryParams{DenomCreationGasConsume: m.gas}
	for _, coin := range m.fee {
		params.DenomCreationFee = append(params.DenomCreationFee, &pb.Coin{Denom: coin.Denom, Amount: coin.Amount.Dec()})
	}
	if err := cmp.Or(k.Charge(writeGas(params.SizeVT()), "update"), k.RequireAuthority(m.Sender)); err != nil {
		return nil, err
	}
	return nil, k.setParams(params)
}
