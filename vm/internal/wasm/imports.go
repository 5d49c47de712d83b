package wasm

import (
	"context"
	"unicode/utf8"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// Limits on what a contract passes to its host, as in CosmWasm.
const (
	maxKeyBytes       = 64 << 10
	maxValueBytes     = 128 << 10
	maxHumanBytes     = 256
	maxCanonicalBytes = 64
	maxQueryBytes     = 64 << 10
	maxDebugBytes     = 2 << 20
	maxIterators      = 32_768 // of one call
)

// A hostFunction is an import. Its parameters are as wazero passes them: an i32's upper half is undefined.
type hostFunction struct {
	signature string
	gas       uint64
	body      func(in *instance, args []uint64) (result uint64)
}

// Call implements api.GoFunction.
func (f hostFunction) Call(ctx context.Context, stack []uint64) {
	in := ctx.Value(instanceKey{}).(*instance)
	in.settle()
	in.charge(f.gas)
	if result := f.body(in, stack); f.signature[len(f.signature)-1] != ':' {
		stack[0] = result
	}
	in.fill()
}

// anytime is a function that needs nothing of the chain.
func anytime(signature string, body func(*instance, []uint64) uint64) hostFunction {
	return hostFunction{signature, gasHostCall, body}
}

// inEntry is a function that only an entry point may call.
func inEntry(signature string, body func(*instance, []uint64) uint64) hostFunction {
	return anytime(signature, func(in *instance, args []uint64) uint64 {
		if in.host == nil || in.allocating {
			in.trap("the contract called the chain during its initialization or from allocate")
		}
		return body(in, args)
	})
}

var hostModules = map[string]map[string]hostFunction{
	rewrite.HostModule: {
		// Refuelling is free, because how often it happens depends on the gas limit.
		rewrite.Refuel: {":", 0, (*instance).refuel},
		rewrite.Grow:   anytime("i:i", (*instance).grow),
	},
	"wasi_snapshot_preview1": wasiFunctions(),
	"env": {
		"abort":             anytime("i:", (*instance).abort),
		"debug":             anytime("i:", (*instance).debug),
		"db_read":           inEntry("i:i", (*instance).dbRead),
		"db_write":          inEntry("ii:", (*instance).dbWrite),
		"db_remove":         inEntry("i:", (*instance).dbRemove),
		"db_scan":           inEntry("iii:i", (*instance).dbScan),
		"db_next":           inEntry("i:i", (*instance).dbNext),
		"db_next_key":       inEntry("i:i", (*instance).dbNextKey),
		"db_next_value":     inEntry("i:i", (*instance).dbNextValue),
		"addr_validate":     inEntry("i:i", (*instance).addrValidate),
		"addr_canonicalize": inEntry("ii:i", (*instance).addrCanonicalize),
		"addr_humanize":     inEntry("ii:i", (*instance).addrHumanize),
		"query_chain":       inEntry("i:i", (*instance).queryChain),

		"secp256k1_verify":           inEntry("iii:i", secp256k1.verify),
		"secp256k1_recover_pubkey":   inEntry("iii:I", secp256k1.recoverKey),
		"secp256r1_verify":           inEntry("iii:i", secp256r1.verify),
		"secp256r1_recover_pubkey":   inEntry("iii:I", secp256r1.recoverKey),
		"ed25519_verify":             inEntry("iii:i", (*instance).ed25519Verify),
		"ed25519_batch_verify":       inEntry("iii:i", (*instance).ed25519BatchVerify),
		"bls12_381_aggregate_g1":     inEntry("ii:i", g1.aggregate),
		"bls12_381_aggregate_g2":     inEntry("ii:i", g2.aggregate),
		"bls12_381_hash_to_g1":       inEntry("iiii:i", g1.hashTo),
		"bls12_381_hash_to_g2":       inEntry("iiii:i", g2.hashTo),
		"bls12_381_pairing_equality": inEntry("iiii:i", (*instance).pairingEquality),
	},
}

func (in *instance) abort(args []uint64) uint64 {
	in.fail(&Abort{printable(in.read(args[0], "abort message", maxDebugBytes))})
	return 0
}

func (in *instance) debug(args []uint64) uint64 {
	message := in.read(args[0], "debug message", maxDebugBytes)
	in.charge(gasPrintByte * uint64(len(message)))
	in.print(message)
	return 0
}

func (in *instance) readKey(pointer uint64) []byte { return in.read(pointer, "key", maxKeyBytes) }

func (in *instance) dbRead(args []uint64) uint64 {
	value, found, err := in.host.Get(in.readKey(args[0]))
	in.check(err)
	return in.giveIf(found, value)
}

// giveIf returns a null pointer for what is absent.
func (in *instance) giveIf(present bool, data []byte) uint64 {
	if !present {
		return 0
	}
	return in.give(data)
}

func (in *instance) checkWritable() {
	if in.readOnly {
		in.trap("the contract wrote to its storage in a query")
	}
}

func (in *instance) dbWrite(args []uint64) uint64 {
	in.checkWritable()
	in.check(in.host.Set(in.readKey(args[0]), in.read(args[1], "value", maxValueBytes)))
	return 0
}

func (in *instance) dbRemove(args []uint64) uint64 {
	in.checkWritable()
	in.check(in.host.Delete(in.readKey(args[0])))
	return 0
}

func (in *instance) dbScan(args []uint64) uint64 {
	const ascending, descending = 1, 2
	var bounds [2][]byte
	for i := range bounds {
		if uint32(args[i]) != 0 {
			bounds[i] = in.readKey(args[i])
		}
	}
	order := int32(args[2])
	if order != ascending && order != descending {
		in.trap("the contract asked for the unknown order %d", order)
	}
	if len(in.iterators) == maxIterators {
		in.trap("the contract opened more than the limit of %d iterators", maxIterators)
	}
	iterator, err := in.host.Scan(bounds[0], bounds[1], order == descending)
	in.check(err)
	in.iterators = append(in.iterators, iterator)
	return uint64(len(in.iterators))
}

// next advances an iterator. Their ids count from 1.
func (in *instance) next(id uint64) (key, value []byte, ok bool) {
	index := uint64(uint32(id)) - 1
	if index >= uint64(len(in.iterators)) {
		in.trap("the contract used the unknown iterator %d", uint32(id))
	}
	iterator := in.iterators[index]
	if iterator == nil {
		return nil, nil, false
	}
	key, value, ok, err := iterator.Next()
	if in.check(err); !ok {
		in.iterators[index] = nil
		iterator.Close()
		return nil, nil, false
	}
	return key, value, true
}

// dbNext marks the end with an empty key.
func (in *instance) dbNext(args []uint64) uint64 {
	key, value, _ := in.next(args[0])
	return in.giveEntry(key, value)
}

func (in *instance) dbNextKey(args []uint64) uint64 {
	key, _, ok := in.next(args[0])
	return in.giveIf(ok, key)
}

func (in *instance) dbNextValue(args []uint64) uint64 {
	_, value, ok := in.next(args[0])
	return in.giveIf(ok, value)
}

// readHuman returns an address, or a refusal in CosmWasm's words, which contracts can see.
func (in *instance) readHuman(pointer uint64) (human, refusal string) {
	text := in.read(pointer, "address", maxHumanBytes)
	switch {
	case len(text) == 0:
		return "", "Input is empty"
	case !utf8.Valid(text):
		return "", "Input is not valid UTF-8"
	}
	return string(text), ""
}

// answer returns what the address functions do: a null pointer, or the region of a refusal.
func (in *instance) answer(refusal string, err error) uint64 {
	in.check(err)
	return in.giveIf(refusal != "", []byte(refusal))
}

func (in *instance) addrValidate(args []uint64) uint64 {
	human, refusal := in.readHuman(args[0])
	if refusal != "" {
		return in.answer(refusal, nil)
	}
	return in.answer(in.host.ValidateAddress(human))
}

func (in *instance) addrCanonicalize(args []uint64) uint64 {
	human, refusal := in.readHuman(args[0])
	if refusal != "" {
		return in.answer(refusal, nil)
	}
	canonical, refusal, err := in.host.CanonicalAddress(human)
	if refusal == "" && err == nil {
		in.write(args[1], canonical)
	}
	return in.answer(refusal, err)
}

func (in *instance) addrHumanize(args []uint64) uint64 {
	human, refusal, err := in.host.HumanAddress(in.read(args[0], "canonical address", maxCanonicalBytes))
	if refusal == "" && err == nil {
		in.write(args[1], []byte(human))
	}
	return in.answer(refusal, err)
}

func (in *instance) queryChain(args []uint64) uint64 {
	answer, err := in.host.Query(in.read(args[0], "query", maxQueryBytes))
	in.check(err)
	return in.give(answer)
}
