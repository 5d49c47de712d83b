package abi

import "errors"

//go:wasmimport env abort
func abort(message uint32)

//go:wasmimport env db_read
func dbRead(key uint32) uint32

//go:wasmimport env db_write
func dbWrite(key, value uint32)

//go:wasmimport env db_remove
func dbRemove(key uint32)

//go:wasmimport env db_scan
func dbScan(start, end, order uint32) uint32

//go:wasmimport env db_next
func dbNext(iterator uint32) uint32

//go:wasmimport env addr_validate
func addrValidate(address uint32) uint32

//go:wasmimport env query_chain
func queryChain(request uint32) uint32

//go:wasmimport env secp256k1_verify
func secp256k1Verify(hash, signature, publicKey uint32) Verdict

//go:wasmimport env secp256r1_verify
func secp256r1Verify(hash, signature, publicKey uint32) Verdict

//go:wasmimport env secp256k1_recover_pubkey
func secp256k1Recover(hash, signature, recoveryID uint32) uint64

//go:wasmimport env secp256r1_recover_pubkey
func secp256r1Recover(hash, signature, recoveryID uint32) uint64

//go:wasmimport env ed25519_verify
func ed25519Verify(message, signature, publicKey uint32) Verdict

//go:wasmimport env ed25519_batch_verify
func ed25519BatchVerify(messages, signatures, publicKeys uint32) Verdict

// chain is the Host behind the imports.
type chain struct{}

func pass(a []byte) uint32 { return arguments[0].point(a) }

func pass2(a, b []byte) (uint32, uint32) { return pass(a), arguments[1].point(b) }

func pass3(a, b, c []byte) (uint32, uint32, uint32) {
	return pass(a), arguments[1].point(b), arguments[2].point(c)
}

func (chain) Read(key []byte) []byte      { return take(dbRead(pass(key))) }
func (chain) Write(key, value []byte)     { dbWrite(pass2(key, value)) }
func (chain) Remove(key []byte)           { dbRemove(pass(key)) }
func (chain) Query(request []byte) []byte { return take(queryChain(pass(request))) }

func (chain) Scan(start, end []byte, descending bool) uint32 {
	order := uint32(1)
	if descending {
		order = 2
	}
	from, to := pass2(start, end)
	return dbScan(from, to, order)
}

func (chain) Next(iterator uint32) (key, value []byte) {
	rest, value := cutSection(take(dbNext(iterator)))
	_, key = cutSection(rest)
	return key, value
}

func (chain) ValidateAddress(address string) error {
	if refusal := addrValidate(pass([]byte(address))); refusal != 0 {
		return errors.New(string(take(refusal)))
	}
	return nil
}

func (chain) VerifyECDSA(curve Curve, hash, signature, publicKey []byte) Verdict {
	if curve == Secp256r1 {
		return secp256r1Verify(pass3(hash, signature, publicKey))
	}
	return secp256k1Verify(pass3(hash, signature, publicKey))
}

func (chain) RecoverECDSA(curve Curve, hash, signature []byte, recoveryID byte) ([]byte, Verdict) {
	var packed uint64
	if h, s := pass2(hash, signature); curve == Secp256r1 {
		packed = secp256r1Recover(h, s, uint32(recoveryID))
	} else {
		packed = secp256k1Recover(h, s, uint32(recoveryID))
	}
	return take(uint32(packed)), Verdict(packed >> 32)
}

func (chain) VerifyEd25519(message, signature, publicKey []byte) Verdict {
	return ed25519Verify(pass3(message, signature, publicKey))
}

func (chain) VerifyEd25519Batch(messages, signatures, publicKeys [][]byte) Verdict {
	return ed25519BatchVerify(pass3(joinSections(messages), joinSections(signatures), joinSections(publicKeys)))
}
