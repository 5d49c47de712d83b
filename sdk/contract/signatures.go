package contract

import (
	"errors"
	"strconv"

	"github.com/dittochain/ditto/sdk/contract/internal/abi"
)

// ErrBadSignature is the error for a signature that is well formed but wrong.
var ErrBadSignature = errors.New("the signature does not match")

// VerifySecp256k1 returns nil if signature, which is r and s in 64 bytes, signs
// the 32-byte hash under a public key of 33 or 65 bytes. Both s and its negation
// are accepted, so a signature must not serve as an identifier.
func (v *View) VerifySecp256k1(hash, signature, publicKey []byte) error {
	return v.verifyECDSA(abi.Secp256k1, hash, signature, publicKey)
}

// VerifySecp256r1 is [View.VerifySecp256k1] for the curve P-256, which passkeys use.
func (v *View) VerifySecp256r1(hash, signature, publicKey []byte) error {
	return v.verifyECDSA(abi.Secp256r1, hash, signature, publicKey)
}

// RecoverSecp256k1 returns the 65-byte public key under which signature signs
// the hash. The recovery id is 0 or 1: Ethereum's v, less 27.
func (v *View) RecoverSecp256k1(hash, signature []byte, recoveryID byte) ([]byte, error) {
	return v.recoverECDSA(abi.Secp256k1, hash, signature, recoveryID)
}

// RecoverSecp256r1 is [View.RecoverSecp256k1] for the curve P-256.
func (v *View) RecoverSecp256r1(hash, signature []byte, recoveryID byte) ([]byte, error) {
	return v.recoverECDSA(abi.Secp256r1, hash, signature, recoveryID)
}

// VerifyEd25519 returns nil if the 64-byte signature signs message under the 32-byte public key.
func (v *View) VerifyEd25519(message, signature, publicKey []byte) error {
	if err := checkEd25519(signature, publicKey); err != nil {
		return err
	}
	return verdictError(v.host.VerifyEd25519(message, signature, publicKey))
}

// VerifyEd25519Batch returns nil if each signature signs its message under its
// key. A single message, or a single key, stands for all. An empty batch is an
// error, since it proves nothing.
func (v *View) VerifyEd25519Batch(messages, signatures, publicKeys [][]byte) error {
	n := len(signatures)
	paired := len(messages) == n && len(publicKeys) == n
	if n == 0 || !paired && (min(len(messages), len(publicKeys)) != 1 || max(len(messages), len(publicKeys)) != n) {
		return verdictError(abi.BadBatch)
	}
	for i, signature := range signatures {
		if err := checkEd25519(signature, publicKeys[i%len(publicKeys)]); err != nil {
			return err
		}
	}
	return verdictError(v.host.VerifyEd25519Batch(messages, signatures, publicKeys))
}

// Lengths are checked on this side because the host aborts the call on an
// argument that is too long, where a contract expects an error.

func (v *View) verifyECDSA(curve abi.Curve, hash, signature, publicKey []byte) error {
	if err := checkECDSA(hash, signature); err != nil {
		return err
	}
	if len(publicKey) != 33 && len(publicKey) != 65 {
		return verdictError(abi.BadPublicKey)
	}
	return verdictError(v.host.VerifyECDSA(curve, hash, signature, publicKey))
}

func (v *View) recoverECDSA(curve abi.Curve, hash, signature []byte, recoveryID byte) ([]byte, error) {
	if err := checkECDSA(hash, signature); err != nil {
		return nil, err
	}
	if recoveryID > 1 {
		return nil, verdictError(abi.BadRecoveryID)
	}
	publicKey, verdict := v.host.RecoverECDSA(curve, hash, signature, recoveryID)
	return publicKey, verdictError(verdict)
}

func checkECDSA(hash, signature []byte) error {
	if len(hash) != 32 {
		return verdictError(abi.BadHash)
	}
	return checkSignature(signature)
}

func checkEd25519(signature, publicKey []byte) error {
	if len(publicKey) != 32 {
		return verdictError(abi.BadPublicKey)
	}
	return checkSignature(signature)
}

func checkSignature(signature []byte) error {
	if len(signature) != 64 {
		return verdictError(abi.BadSignature)
	}
	return nil
}

func verdictError(verdict abi.Verdict) error {
	switch verdict {
	case abi.Valid:
		return nil
	case abi.Invalid:
		return ErrBadSignature
	case abi.BadHash:
		return errors.New("the hash must have 32 bytes")
	case abi.BadSignature:
		return errors.New("the signature must have 64 bytes")
	case abi.BadPublicKey:
		return errors.New("the public key is malformed")
	case abi.BadRecoveryID:
		return errors.New("the recovery id must be 0 or 1")
	case abi.BadBatch:
		return errors.New("a batch needs signatures, and for each a message and a key, or one of either for all")
	case abi.OffCurve:
		return errors.New("the signature or the public key is not valid on the curve")
	}
	return errors.New("the signature check failed with code " + strconv.Itoa(int(verdict)))
}
