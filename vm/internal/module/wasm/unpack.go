package wasm

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"io"
	"math"
	"slices"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	engine "github.com/dittochain/ditto/vm/internal/wasm"
)

// capabilities are those of wasmd. Common binaries declare some that they never use, so staking, stargate
// and IBC are accepted here and refused when they are used.
var capabilities = []string{
	"iterator", "staking", "stargate", "ibc2",
	"cosmwasm_1_1", "cosmwasm_1_2", "cosmwasm_1_3", "cosmwasm_1_4", "cosmwasm_2_0", "cosmwasm_2_1", "cosmwasm_2_2", "cosmwasm_3_0",
}

func offers(terms *schema.Terms, capability string) bool {
	return slices.Contains(capabilities, capability) || slices.Contains(terms.Capabilities, capability) ||
		capability == "token_factory" && terms.Rules.Has(rules.TokenFactory)
}

// unpack returns the Wasm of an upload, and what it is. It charges before each step's work.
func unpack(upload []byte, terms *schema.Terms, charge func(gas uint64) error) (code []byte, info engine.Info, err error) {
	if code = upload; bytes.HasPrefix(upload, []byte("\x1f\x8b\x08")) {
		if code, err = gunzip(upload, charge); err != nil {
			return nil, info, err
		}
	}
	if err := charge(price.StoreByte*uint64(len(code)) + engine.InspectGas(len(code))); err != nil {
		return nil, info, err
	}
	if info, err = engine.Inspect(code); err != nil {
		return nil, info, fault.CreateFailed.New("Error during static Wasm validation: %v", err)
	}
	for _, capability := range info.Capabilities {
		if !offers(terms, capability) {
			return nil, info, fault.CreateFailed.New("the contract requires the capability %.100q, which this chain lacks. If the contract "+
				`works without it, the validators can add it to "capabilities" in the terms, from rules version 2 on; a new chain takes --capability`, capability)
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
		case code.Len() > engine.MaxCodeBytes:
			return nil, fault.CreateFailed.New("uncompress wasm archive: it exceeds the code size limit of %d bytes", engine.MaxCodeBytes)
		case n < pieceBytes:
			return code.Bytes(), nil
		}
	}
}

// CheckCode returns why an upload would be refused, or nil.
func CheckCode(upload []byte, terms *schema.Terms) error {
	_, _, err := unpack(upload, terms, engine.NewMeter(math.MaxUint64).Charge)
	return err
}

// Precompile starts to compile the uploads that some gas covers.
func Precompile(e *engine.Engine, terms *schema.Terms, uploads [][]byte, gas uint64) {
	meter := engine.NewMeter(gas)
	for _, upload := range uploads {
		code, _, err := unpack(upload, terms, meter.Charge)
		if err != nil {
			return
		}
		e.Compile(sha256.Sum256(code), code)
	}
}
