package sim

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"math/rand/v2"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/node/internal/fixture"
)

// keys deals every key of a run from its seed.
type keys struct {
	random io.Reader
	secret []byte // what threshold.Deal reads first, and makes the group's secret of
}

func newKeys(seed uint64) *keys {
	var wide [32]byte
	binary.BigEndian.PutUint64(wide[:], seed)
	k := &keys{random: rand.NewChaCha8(wide)}
	k.secret = append(make([]byte, 64-31), k.read(31)...)
	return k
}

func (k *keys) read(size int) []byte {
	b := make([]byte, size)
	fixture.Must(io.ReadFull(k.random, b))
	return b
}

// deal returns new shares of the same group key, as a resharing does.
func (k *keys) deal(validators int) (*threshold.Group, []*threshold.Share) {
	group, shares, err := threshold.Deal(io.MultiReader(bytes.NewReader(k.secret), k.random), validators, threshold.Quorum(validators))
	return group, fixture.Must(shares, err)
}

// groupKey is what a quorum of any epoch's shares can work out.
func (k *keys) groupKey() *threshold.Share { return fixture.Must(threshold.ParseShare(k.secret[32:])) }

// standIn is a signer.Scheme with the shape of BLS at a hundredth of the cost. A signature is the hash of its
// message, and a hash of that with the signer's public key. Anyone could forge one, but no adversary does.
type standIn struct{}

type standInKey []byte

func (standIn) Signer(share *threshold.Share) consensus.Signer {
	return standInKey(share.PublicKey().Bytes())
}

func (standIn) Verifier(group *threshold.Group) consensus.Verifier {
	v := standInGroup{key: group.Key().Bytes(), quorum: group.Threshold()}
	for i := range group.Size() {
		v.shares = append(v.shares, group.ShareKey(i).Bytes())
	}
	return v
}

func (k standInKey) Sign(message []byte) threshold.Signature {
	return k.signDigest(sha256.Sum256(message))
}

func (k standInKey) signDigest(digest [32]byte) (signature threshold.Signature) {
	mark := sha256.Sum256(append(digest[:], k...))
	copy(signature[copy(signature[:], digest[:]):], mark[:])
	return signature
}

type standInGroup struct {
	key    standInKey
	shares []standInKey
	quorum int
}

func (g standInGroup) Verify(message []byte, signature threshold.Signature) bool {
	return signature == g.key.Sign(message)
}

func (g standInGroup) VerifyShare(i int, message []byte, share threshold.Signature) bool {
	return i < len(g.shares) && share == g.shares[i].Sign(message)
}

// Combine lets one bad share spoil the result silently, as BLS does.
func (g standInGroup) Combine(signers []int, shares []threshold.Signature) (spoiled threshold.Signature, _ error) {
	if len(signers) < g.quorum {
		return spoiled, nil
	}
	digest := [32]byte(shares[0][:])
	for i, signer := range signers[:g.quorum] {
		if shares[i] != g.shares[signer].signDigest(digest) {
			return spoiled, nil
		}
	}
	return g.key.signDigest(digest), nil
}
