package contract

import (
	"errors"

	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// Query asks another contract, in Go or in Rust, and decodes its answer into
// what answer points to. The query is JSON, as from [Message].
func (v *View) Query(contract Address, query []byte, answer any) error {
	request := wireQuery{Wasm: wasmQuery{Smart: &smartQuery{contract, query}}}
	return wrap("querying "+string(contract), v.askInto(&request, answer))
}

// QueryRaw returns what another contract stores under key, which is empty if nothing.
func (v *View) QueryRaw(contract Address, key []byte) ([]byte, error) {
	return v.ask(&wireQuery{Wasm: wasmQuery{Raw: &rawQuery{contract, key}}})
}

// Info is what the chain records of an instance.
type Info struct {
	CodeID  uint64  `json:"code_id"`
	Creator Address `json:"creator"`
	Admin   Address `json:"admin,omitempty"` // empty if it cannot be migrated
}

// ContractInfo describes an instance. It is an error if there is none at the address.
func (v *View) ContractInfo(contract Address) (Info, error) {
	var info Info
	err := v.askInto(&wireQuery{Wasm: wasmQuery{Info: &infoQuery{contract}}}, &info)
	return info, err
}

// Balance returns how much of denom an account or contract has.
func (v *View) Balance(owner Address, denom string) (Amount, error) {
	return v.askBank(bankQuery{Balance: &coinQuery{owner, denom}})
}

// Supply returns how much of denom exists.
func (v *View) Supply(denom string) (Amount, error) {
	return v.askBank(bankQuery{Supply: &coinQuery{Denom: denom}})
}

func (v *View) askBank(query bankQuery) (Amount, error) {
	var answer struct {
		Coin Coin `json:"amount"`
	}
	err := v.askInto(&wireQuery{Bank: query}, &answer)
	return answer.Coin.Amount, err
}

func (v *View) askInto(request *wireQuery, answer any) error {
	data, err := v.ask(request)
	if err != nil {
		return err
	}
	return Decode(data, answer)
}

func (v *View) ask(request *wireQuery) ([]byte, error) {
	var result queryResult
	err := resultCodec.Decode(v.host.Query(queryCodec.Append(newBuffer(), request)), &result, leniently)
	switch {
	case err != nil:
		return nil, err
	case result.OK == nil:
		return nil, errors.New("the chain refused the query: " + string(result.Error))
	case result.OK.Error != nil:
		return nil, errors.New(*result.OK.Error)
	}
	return result.OK.Data, nil
}

// These are CosmWasm's QueryRequest, in which one pointer is set, and its result.
type (
	wireQuery struct {
		Bank bankQuery `json:"bank,omitzero"`
		Wasm wasmQuery `json:"wasm,omitzero"`

		GRPC     *grpcQuery `json:"grpc,omitzero"`
		Stargate *grpcQuery `json:"stargate,omitzero"`
		Custom   RawJSON    `json:"custom,omitempty"`
	}
	bankQuery struct {
		Balance *coinQuery `json:"balance,omitzero"`
		Supply  *coinQuery `json:"supply,omitzero"`
	}
	coinQuery struct {
		Address Address `json:"address,omitempty"`
		Denom   string  `json:"denom"`
	}
	wasmQuery struct {
		Smart *smartQuery `json:"smart,omitzero"`
		Raw   *rawQuery   `json:"raw,omitzero"`
		Info  *infoQuery  `json:"contract_info,omitzero"`
	}
	smartQuery struct {
		Contract Address `json:"contract_addr"`
		Msg      []byte  `json:"msg"`
	}
	rawQuery struct {
		Contract Address `json:"contract_addr"`
		Key      []byte  `json:"key"`
	}
	infoQuery struct {
		Contract Address `json:"contract_addr"`
	}
	queryResult struct {
		OK *struct {
			Data  []byte  `json:"ok,omitempty"`
			Error *string `json:"error"`
		} `json:"ok"`
		Error RawJSON `json:"error,omitempty"`
	}
)

var queryCodec, resultCodec = typedjson.For[wireQuery](), typedjson.For[queryResult]()
