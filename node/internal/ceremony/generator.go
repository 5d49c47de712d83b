package ceremony

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"

	"github.com/drand/kyber"
	bls "github.com/drand/kyber/pairing/circl_bls12381"
	"github.com/drand/kyber/share"
	"github.com/drand/kyber/share/dkg"
	"github.com/drand/kyber/sign/schnorr"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/codec"
)

// suite works in G2, where the chain's public keys are.
var suite = bls.NewSuiteBLS12381()

// sealedShareBytes is a point, a share and the tag of AES-GCM.
const sealedShareBytes = threshold.PublicKeyBytes + threshold.ShareBytes + 16

// A generator takes one member through the rounds. Kyber leaves out those who misbehave and goes on,
// so the generator checks each message first, to name them and stop.
type generator struct {
	*config
	rounds   rounds
	self     int
	quorum   int
	dealerOf []int // each member's index among the dealers, or -1

	nonce    []byte
	kyber    *dkg.DistKeyGenerator
	promises []*share.PubPoly // each member's commitment, if it deals
}

func newGenerator(cfg *config, self int) (*generator, error) {
	g := &generator{config: cfg, self: self, quorum: threshold.Quorum(cfg.Holders), promises: make([]*share.PubPoly, len(cfg.Members))}
	dealers := 0
	for i, member := range cfg.Members {
		dealer := i
		if cfg.Old != nil {
			dealer = slices.IndexFunc(cfg.Old.Holders, func(key ed25519.PublicKey) bool { return key.Equal(member.Identity) })
		}
		if i >= cfg.Holders && (cfg.Old == nil || dealer < 0) {
			return nil, cfg.blame(i, "has no share to pass on and is to get none")
		}
		if g.dealerOf = append(g.dealerOf, dealer); dealer >= 0 {
			dealers++
		}
	}
	if cfg.Old == nil {
		return g, nil
	}
	if needed := cfg.Old.Group.Threshold(); dealers < needed {
		return nil, fmt.Errorf("%d of the present validators must take part, and only %d do", needed, dealers)
	}
	if own := g.dealerOf[self]; own >= 0 && (cfg.Old.Share == nil || !cfg.Old.Share.PublicKey().Equal(cfg.Old.Group.ShareKey(own))) {
		return nil, errors.New("this node does not have its share of the present key")
	}
	return g, nil
}

func (g *generator) run(ctx context.Context) ([]threshold.Signature, error) {
	if err := g.greet(ctx); err != nil {
		return nil, err
	}
	g.Log.Info("all members are here", "members", len(g.Members))
	deals, err := g.deal(ctx)
	if err != nil {
		return nil, err
	}
	complaints, err := g.complain(ctx, deals)
	if err != nil {
		return nil, err
	}
	result, err := g.answer(ctx, complaints)
	if err != nil {
		return nil, err
	}
	return g.prove(ctx, result)
}

// exchange runs a round and hands each member's part to read, which must use all of it.
func (g *generator) exchange(ctx context.Context, body []byte, read func(from int, r *codec.Reader) error) error {
	bodies, err := g.rounds.exchange(ctx, body)
	if err != nil {
		return err
	}
	var faults []error
	for from, body := range bodies {
		r := codec.NewReader(body)
		err := read(from, r)
		if r.Err() != nil || err == nil && r.Done() != nil {
			err = g.blame(from, "cheated: %v", r.Err())
		}
		faults = append(faults, err)
	}
	return errors.Join(faults...)
}

func (g *generator) greet(ctx context.Context) error {
	secret := suite.Scalar().Pick(suite.RandomStream())
	config := &dkg.Config{Suite: suite, Longterm: secret, Threshold: g.quorum, Auth: schnorr.NewScheme(suite)}
	session, seen := suite.Hash(), map[string]int{}
	err := g.exchange(ctx, slices.Concat(g.Terms[:], encode(suite.Point().Mul(secret, nil))), func(from int, r *codec.Reader) error {
		if !bytes.Equal(r.Take(len(g.Terms)), g.Terms[:]) {
			return g.blame(from, "has another plan than this node")
		}
		key := readPoint(r)
		if first, ok := seen[string(encode(key))]; ok {
			return g.blame(from, "and %s sent the same key: one of them cheated", g.Members[first].Name)
		}
		seen[string(encode(key))] = from
		session.Write(encode(key))
		if from < g.Holders {
			config.NewNodes = append(config.NewNodes, dkg.Node{Index: dkg.Index(from), Public: key})
		}
		if g.Old != nil && g.dealerOf[from] >= 0 {
			config.OldNodes = append(config.OldNodes, dkg.Node{Index: dkg.Index(g.dealerOf[from]), Public: key})
		}
		return nil
	})
	if err == nil && g.Old != nil {
		err = g.addOldKey(config)
	}
	if err != nil {
		return err
	}
	g.nonce = session.Sum(nil)
	config.Nonce = g.nonce
	g.kyber, err = dkg.NewDistKeyHandler(config)
	return err
}

func (g *generator) addOldKey(config *dkg.Config) error {
	old := g.Old.Group
	keys := make([]*share.PubShare, old.Threshold())
	for i := range keys {
		keys[i] = &share.PubShare{I: i, V: readPoint(codec.NewReader(old.ShareKey(i).Bytes()))}
	}
	polynomial, err := share.RecoverPubPoly(suite, keys, len(keys), old.Size())
	if err != nil {
		return err
	}
	config.OldThreshold = old.Threshold()
	_, config.PublicCoeffs = polynomial.Info()
	if own := g.dealerOf[g.self]; own >= 0 {
		config.Share = &dkg.DistKeyShare{Share: &share.PriShare{I: own, V: suite.Scalar().SetBytes(g.Old.Share.Bytes())}}
	}
	return nil
}

// deal sends the commitment and then a sealed share for each holder but the dealer.
func (g *generator) deal(ctx context.Context) (deals []*dkg.DealBundle, err error) {
	var body []byte
	if g.dealerOf[g.self] >= 0 {
		own, err := g.kyber.Deals()
		if err != nil {
			return nil, err
		}
		for _, point := range own.Public {
			body = append(body, encode(point)...)
		}
		for _, deal := range own.Deals {
			body = append(body, deal.EncryptedShare...)
		}
	}
	err = g.exchange(ctx, body, func(from int, r *codec.Reader) error {
		dealer := g.dealerOf[from]
		if dealer < 0 {
			return nil
		}
		bundle := &dkg.DealBundle{DealerIndex: dkg.Index(dealer), SessionID: g.nonce}
		for range g.quorum {
			bundle.Public = append(bundle.Public, readPoint(r))
		}
		for holder := range g.Holders {
			if holder != from {
				bundle.Deals = append(bundle.Deals, dkg.Deal{ShareIndex: dkg.Index(holder), EncryptedShare: r.Take(sealedShareBytes)})
			}
		}
		if g.Old != nil && !bytes.Equal(encode(bundle.Public[0]), g.Old.Group.ShareKey(dealer).Bytes()) {
			return g.blame(from, "cheated: what it passes on is not its share")
		}
		deals, g.promises[from] = append(deals, bundle), share.NewPubPoly(suite, nil, bundle.Public)
		return nil
	})
	return deals, err
}

// complain has each holder send one flag for each member, and returns who complains of each member.
func (g *generator) complain(ctx context.Context, deals []*dkg.DealBundle) (accusers [][]int, err error) {
	own, err := g.kyber.ProcessDeals(deals)
	if err != nil {
		return nil, err
	}
	flags := make([]byte, len(g.Members))
	if own != nil {
		for _, response := range own.Responses {
			flags[slices.Index(g.dealerOf, int(response.DealerIndex))] = 1
		}
	}
	accusers = make([][]int, len(g.Members))
	return accusers, g.exchange(ctx, flags, func(from int, r *codec.Reader) error {
		for accused := range g.Members {
			if !r.Bool() {
				continue
			}
			if from >= g.Holders || from == accused || g.dealerOf[accused] < 0 {
				return g.blame(from, "cheated: it complains of a share that was never dealt")
			}
			accusers[accused] = append(accusers[accused], from)
		}
		return nil
	})
}

// answer has each dealer publish the shares of those who complained. That gives nothing away, since
// either the dealer or the accuser is dishonest and knew the share already.
func (g *generator) answer(ctx context.Context, accusers [][]int) (*dkg.Result, error) {
	result, body, err := g.ownAnswer(accusers)
	if err != nil {
		return nil, err
	}
	var answers []*dkg.JustificationBundle
	err = g.exchange(ctx, body, func(from int, r *codec.Reader) error {
		bundle := &dkg.JustificationBundle{DealerIndex: dkg.Index(g.dealerOf[from]), SessionID: g.nonce}
		for _, accuser := range accusers[from] {
			value, name := suite.Scalar().SetBytes(r.Take(threshold.ShareBytes)), g.Members[accuser].Name
			if !g.promises[from].Check(&share.PriShare{I: accuser, V: value}) {
				return g.blame(from, "cheated: it dealt %s a wrong share", name)
			}
			g.Log.Warn("a disputed share proved right in the open; one of the two misbehaved", "dealer", g.Members[from].Name, "accuser", name)
			bundle.Justifications = append(bundle.Justifications, dkg.Justification{ShareIndex: dkg.Index(accuser), Share: value})
		}
		if len(bundle.Justifications) > 0 {
			answers = append(answers, bundle)
		}
		return nil
	})
	if err != nil || result != nil {
		return result, err
	}
	return g.kyber.ProcessJustifications(answers)
}

// ownAnswer returns the result at once if nobody complained.
func (g *generator) ownAnswer(accusers [][]int) (result *dkg.Result, body []byte, err error) {
	var complaints []*dkg.ResponseBundle
	for accused, all := range accusers {
		if len(all) >= g.quorum {
			return nil, nil, g.blame(accused, "cheated: %d members got a wrong share from it", len(all))
		}
		for _, accuser := range all {
			if accused >= g.Holders { // kyber gives a dealer that leaves no way to answer
				return nil, nil, g.blame(accused, "dealt %s a wrong share, unless %[1]s lies about that", g.Members[accuser].Name)
			}
			complaints = append(complaints, &dkg.ResponseBundle{
				ShareIndex: dkg.Index(accuser), SessionID: g.nonce,
				Responses: []dkg.Response{{DealerIndex: dkg.Index(g.dealerOf[accused]), Status: dkg.Complaint}},
			})
		}
	}
	if g.self >= g.Holders {
		return nil, nil, nil
	}
	result, own, err := g.kyber.ProcessResponses(complaints)
	if own != nil {
		slices.SortFunc(own.Justifications, func(a, b dkg.Justification) int { return int(a.ShareIndex) - int(b.ShareIndex) })
		for _, justification := range own.Justifications {
			body = append(body, encode(justification.Share)...)
		}
	}
	return result, body, err
}

// prove has each holder sign with its new share. result is nil for a member that gets none.
func (g *generator) prove(ctx context.Context, result *dkg.Result) ([]threshold.Signature, error) {
	group, err := g.group()
	if err != nil {
		return nil, err
	}
	var own *threshold.Share
	if g.self < g.Holders {
		if own, err = threshold.ParseShare(encode(result.Key.Share.V)); err != nil || !own.PublicKey().Equal(group.ShareKey(g.self)) {
			return nil, errors.New("this node's share does not fit the group key")
		}
	}
	statement, err := g.Keep(group, own)
	if err != nil {
		return nil, err
	}
	var body []byte
	if own != nil {
		signature := own.Sign(statement)
		body = signature[:]
	}
	proofs := make([]threshold.Signature, g.Holders)
	return proofs, g.exchange(ctx, body, func(from int, r *codec.Reader) error {
		if from >= g.Holders {
			return nil
		}
		if r.Fill(proofs[from][:]); !group.VerifyShare(from, statement, proofs[from]) {
			return g.blame(from, "cheated: it does not hold a working share")
		}
		return nil
	})
}

// group works the public keys out from the commitments alone, as a member without a share must.
// A new key is the sum of the dealers' secrets. An old one is interpolated from the lowest dealers.
func (g *generator) group() (*threshold.Group, error) {
	commitments := make([]kyber.Point, g.quorum)
	for degree := range commitments {
		sum := suite.Point()
		var parts []*share.PubShare
		for member, promise := range g.promises {
			if promise != nil {
				_, points := promise.Info()
				sum.Add(sum, points[degree])
				parts = append(parts, &share.PubShare{I: g.dealerOf[member], V: points[degree]})
			}
		}
		var err error
		if commitments[degree] = sum; g.Old != nil {
			commitments[degree], err = share.RecoverCommit(suite, parts, g.Old.Group.Threshold(), g.Old.Group.Size())
		}
		if err != nil {
			return nil, err
		}
	}
	polynomial := share.NewPubPoly(suite, nil, commitments)
	key, err := threshold.ParsePublicKey(encode(polynomial.Commit()))
	shareKeys := make([]*threshold.PublicKey, g.Holders)
	for i := 0; i < g.Holders && err == nil; i++ {
		shareKeys[i], err = threshold.ParsePublicKey(encode(polynomial.Eval(i).V))
	}
	if err != nil {
		return nil, err
	}
	return threshold.NewGroup(key, shareKeys, g.quorum)
}

func encode(value kyber.Marshaling) []byte {
	b, _ := value.MarshalBinary() // never fails for this suite
	return b
}

// readPoint takes only what the chain's own library takes for a key, and never returns nil.
func readPoint(r *codec.Reader) kyber.Point {
	point, b := suite.Point(), r.Take(threshold.PublicKeyBytes)
	if _, err := threshold.ParsePublicKey(b); err != nil || point.UnmarshalBinary(b) != nil {
		r.Fail("a point is not in the group")
	}
	return point
}
