package wasm

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// params returns who may upload and instantiate, which is everybody until the authority says otherwise.
func (k *Keeper) params() *pb.WasmParams {
	k.Key = append(k.Key[:0], paramsKey...)
	params, exists := module.Load(k.Context, func(value []byte) (*pb.WasmParams, error) {
		params := new(pb.WasmParams)
		return params, params.UnmarshalVT(value)
	})
	if !exists {
		return &pb.WasmParams{CodeUploadAccess: &pb.AccessConfig{Permission: everybody}, InstantiateDefaultPermission: everybody}
	}
	return params
}

// MayUpload reports whether the params let an address store code.
func (k *Keeper) MayUpload(sender module.Address) bool {
	return allowed(k.params().CodeUploadAccess, sender)
}

func (k *Keeper) wasmParams() pb.Message { return &pb.QueryWasmParamsResponse{Params: k.params()} }

type msgUpdateParams struct {
	module.From
	params pb.WasmParams
}

func (m *msgUpdateParams) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, module.Nested(func(encoded []byte) {
		var permission uint64
		r.Fill(r.Open("Params", encoded), module.Fields{1: readAccess(r, &m.params.CodeUploadAccess), &permission})
		m.params.InstantiateDefaultPermission = accessType(permission)
	})})
}

func (m *msgUpdateParams) Check(c *module.Checker) error {
	return cmp.Or(
		resolve(c, &m.Sender, "authority"),
		checkAccessType(m.params.InstantiateDefaultPermission, "instantiate default permission"),
		checkAccess(c, m.params.CodeUploadAccess, "upload access"),
	)
}

func (k *Keeper) updateParams(m *msgUpdateParams) ([]byte, error) {
	if err := cmp.Or(k.Charge(price.Update+accessGas(m.params.CodeUploadAccess), "update"), k.RequireAuthority(m.Sender)); err != nil {
		return nil, err
	}
	k.Store.Set([]byte(paramsKey), pb.Marshal(&m.params))
	return nil, nil
}
