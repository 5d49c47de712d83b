package hostcrypto

import (
	"crypto/ed25519"

	"github.com/hdevalence/ed25519consensus"
)

func checkEd25519(signature, key []byte) Code {
	switch {
	case len(signature) != SignatureBytes:
		return BadSignature
	case len(key) != ed25519.PublicKeySize:
		return BadPublicKey
	}
	return OK
}

// Ed25519Verify checks a signature by the rules of ZIP 215.
func Ed25519Verify(message, signature, key []byte) Code {
	if code := checkEd25519(signature, key); code != OK {
		return code
	}
	return verdict(ed25519consensus.Verify(key, message, signature))
}

// Ed25519BatchVerify checks every signature. Either one message or one key may stand for all.
// Under ZIP 215 a batch is valid exactly when each of its signatures is, so no randomness is needed.
func Ed25519BatchVerify(messages, signatures, keys [][]byte) Code {
	n := len(signatures)
	if m, k := len(messages), len(keys); (m != n || k != n && k != 1) && (m != 1 || k != n) {
		return BadBatch
	}
	for i, signature := range signatures {
		if code := checkEd25519(signature, keys[i%len(keys)]); code != OK {
			return code
		}
	}
	for i, signature := range signatures {
		if !ed25519consensus.Verify(keys[i%len(keys)], messages[i%len(messages)], signature) {
			return Invalid
		}
	}
	return OK
}
