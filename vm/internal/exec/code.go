package exec

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// capabilities are those of wasmd. Common binaries declare some that they never use, so staking, stargate
// and IBC are accepted here and refused when they are used.
var capabilities = []string{
	"iterator", "staking", "stargate", "ibc2",
	"cosmwasm_1_1", "cosmwasm_1_2", "cosmwasm_1_3", "cosmwasm_1_4", "cosmwasm_2_0", "cosmwasm_2_1", "cosmwasm_2_2", "cosmwasm_3_0",
}

// Code returns a code's record, if it exists.
func (r *Runner) Code(id uint64) (schema.Code, bool) {
	r.key = schema.AppendCodeKey(r.key[:0], id)
	return load(r, schema.DecodeCode)
}

func (r *Runner) setCode(id uint64, code *schema.Code) {
	r.Store.Set(schema.AppendCodeKey(nil, id), code.Encode())
}

// NoSuchCode is the error for an id that no upload has.
func NoSuchCode(id uint64) error { return fault.NoSuchCode.New("code id %d", id) }

// Wasm returns the code with this checksum, or nil.
func (r *Runner) Wasm(checksum [32]byte) []byte {
	code, _ := r.Store.Get(schema.AppendWasmKey(nil, checksum))
	return code
}

// unpack returns the Wasm of an upload, and what it is. It charges before each step's work.
func unpack(upload []byte, charge func(gas uint64) error) (code []byte, info wasm.Info, err error) {
	if code = upload; bytes.HasPrefix(upload, []byte("\x1f\x8b\x08")) {
		if code, err = gunzip(upload, charge); err != nil {
			return nil, info, err
		}
	}
	if err := charge(price.StoreByte*uint64(len(code)) + wasm.InspectGas(len(code))); err != nil {
		return nil, info, err
	}
	if info, err = wasm.Inspect(code); err != nil {
		return nil, info, fault.CreateFailed.New("Error during static Wasm validation: %v", err)
	}
	for _, capability := range info.Capabilities {
		if !slices.Contains(capabilities, capability) {
			return nil, info, fault.CreateFailed.New("the contract requires the capability %.100q, which this chain lacks", capability)
		}
	}
	return code, info, charge(info.CompileGas)
}

// gunzip pays piece by piece, so that a bomb costs what it unpacks.
func gunzip(packed []byte, charge func(gas uint64) error) ([]byte, error) {
	const pieceBytes = 32 << 10
	damaged := fault.CreateFailed.New("uncompress wasm archive: it is damaged or cut short")
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, damaged
	}
	reader.Multistream(false)
	var code bytes.Buffer
	for {
		if err := charge(price.UnzipByte * pieceBytes); err != nil {
			return nil, err
		}
		n, err := code.ReadFrom(io.LimitReader(reader, pieceBytes))
		switch {
		case err != nil:
			return nil, damaged
		case code.Len() > wasm.MaxCodeBytes:
			return nil, fault.CreateFailed.New("uncompress wasm archive: it exceeds the code size limit of %d bytes", wasm.MaxCodeBytes)
		case n < pieceBytes:
			return code.Bytes(), nil
		}
	}
}

// CheckCode returns why an upload would be refused, or nil.
func CheckCode(upload []byte) error {
	_, _, err := unpack(upload, wasm.NewMeter(math.MaxUint64).Charge)
	return err
}

// Precompile starts to compile the uploads that a transaction's gas covers.
func (rt *Runtime) Precompile(t *txn.Tx) {
	meter := wasm.NewMeter(t.Gas - t.IntrinsicGas())
	for i := range t.Msgs {
		if t.Msgs[i].Kind != txn.StoreCode {
			continue
		}
		code, _, err := unpack(t.Msgs[i].Body, meter.Charge)
		if err != nil {
			return
		}
		rt.Engine.Compile(sha256.Sum256(code), code)
	}
}

func (r *Runner) storeCode(m *txn.Msg) ([]byte, error) {
	times := uint64(1)
	if r.depth > 0 {
		times = price.ContractUpload
	}
	if err := r.charge(times*price.Store+accessGas(m.Access), "store code"); err != nil {
		return nil, err
	}
	code, info, err := unpack(m.Body, func(gas uint64) error { return r.charge(times*gas, "Compiling wasm bytecode") })
	if err != nil {
		return nil, err
	}
	record := schema.Code{
		Checksum: sha256.Sum256(code), Creator: m.Sender.Text, MigrateVersion: info.MigrateVersion,
		Access: cmp.Or(m.Access, &pb.AccessConfig{Permission: pb.AccessType_ACCESS_TYPE_EVERYBODY}),
	}
	if r.Wasm(record.Checksum) == nil {
		r.Store.Set(schema.AppendWasmKey(nil, record.Checksum), code)
	}
	if err := r.warmUpload(record.Checksum, code, &info); err != nil {
		return nil, err
	}
	if !r.simulating {
		r.Engine.Compile(record.Checksum, code)
	}
	id := r.next(schema.LastCodeKey)
	r.setCode(id, &record)
	r.emit("store_code", "code_checksum", hex.EncodeToString(record.Checksum[:]), "code_id", strconv.FormatUint(id, 10))
	return pb.Marshal(&pb.MsgStoreCodeResponse{CodeId: id, Checksum: record.Checksum[:]}), nil
}

func accessGas(access *pb.AccessConfig) uint64 { return price.WriteByte * uint64(access.SizeVT()) }

func (r *Runner) updateAccess(m *txn.Msg) error {
	if err := r.charge(price.Update+accessGas(m.Access), "update"); err != nil {
		return err
	}
	code, exists := r.Code(m.CodeID)
	if !exists {
		return NoSuchCode(m.CodeID)
	}
	if code.Creator != m.Sender.Text {
		return fault.Unauthorized.New("can not modify code access config")
	}
	code.Access = m.Access
	r.setCode(m.CodeID, &code)
	pairs := []string{"code_permission", m.Access.Permission.LegacyName(), "code_id", strconv.FormatUint(m.CodeID, 10)}
	if len(m.Access.Addresses) > 0 {
		pairs = append(pairs, "authorized_addresses", strings.Join(m.Access.Addresses, ","))
	}
	r.emit("update_code_access_config", pairs...)
	return nil
}
