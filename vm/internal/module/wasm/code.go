package wasm

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// codeOf returns a code's record, if it exists.
func (k *Keeper) codeOf(id uint64) (codeRecord, bool) {
	k.Key = appendCodeKey(k.Key[:0], id)
	return module.Load(k.Context, decodeCode)
}

func (k *Keeper) setCode(id uint64, code *codeRecord) {
	k.Store.Set(appendCodeKey(nil, id), code.Encode())
}

// noSuchCode is the error for an id that no upload has.
func noSuchCode(id uint64) error { return fault.NoSuchCode.New("code id %d", id) }

// wasmOf returns the code with this checksum, or nil.
func (k *Keeper) wasmOf(checksum [32]byte) []byte {
	code, _ := k.Store.Get(appendWasmKey(nil, checksum))
	return code
}

type msgStoreCode struct {
	module.From
	upload []byte
	access *pb.AccessConfig
}

func (m *msgStoreCode) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.upload, 5: readAccess(r, &m.access)})
}

func (m *msgStoreCode) Check(c *module.Checker) error {
	c.Uploads = append(c.Uploads, m.upload)
	switch err := resolve(c, &m.Sender, "sender"); {
	case err != nil:
		return err
	case len(m.upload) == 0:
		return fault.InvalidRequest.New("code bytes are required")
	case m.access == nil:
		return nil
	}
	return checkAccess(c, m.access, "instantiate permission")
}

// accessOfUpload returns who may instantiate an upload, if the chain lets its sender store it so.
func (k *Keeper) accessOfUpload(m *msgStoreCode) (*pb.AccessConfig, error) {
	params := k.params()
	widest := &pb.AccessConfig{Permission: params.InstantiateDefaultPermission}
	if widest.Permission == anyOf {
		widest.Addresses = []string{m.Sender.Text}
	}
	access := cmp.Or(m.access, widest)
	if !allowed(params.CodeUploadAccess, m.Sender) || !within(access.Permission, widest.Permission) ||
		slices.ContainsFunc(access.Addresses, func(text string) bool { return !allowed(widest, module.Address{Text: text}) }) {
		return nil, fault.Unauthorized.New("can not create code")
	}
	return access, nil
}

func (k *Keeper) storeCode(m *msgStoreCode) ([]byte, error) {
	times := uint64(1)
	if k.Depth > 0 {
		times = price.ContractUpload
	}
	if err := k.Charge(times*price.Store+accessGas(m.access), "store code"); err != nil {
		return nil, err
	}
	access, err := k.accessOfUpload(m)
	if err != nil {
		return nil, err
	}
	code, info, err := unpack(m.upload, &k.Terms, func(gas uint64) error { return k.Charge(times*gas, "Compiling wasm bytecode") })
	if err != nil {
		return nil, err
	}
	record := codeRecord{Checksum: sha256.Sum256(code), Creator: m.Sender.Text, MigrateVersion: info.MigrateVersion, Access: access}
	if k.wasmOf(record.Checksum) == nil {
		k.Store.Set(appendWasmKey(nil, record.Checksum), code)
	}
	if err := k.warmUpload(record.Checksum, code, &info); err != nil {
		return nil, err
	}
	if k.Simulation == nil {
		k.Engine.Compile(record.Checksum, code)
	}
	id := k.Next(lastCodeKey)
	k.setCode(id, &record)
	k.Emit("store_code", "code_checksum", hex.EncodeToString(record.Checksum[:]), "code_id", strconv.FormatUint(id, 10))
	return pb.Marshal(&pb.MsgStoreCodeResponse{CodeId: id, Checksum: record.Checksum[:]}), nil
}
