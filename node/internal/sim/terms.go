package sim

import (
	"crypto/ed25519"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/sdk/tx"
)

// funds is what each node's client starts with.
const funds = 1_000_000_000_000

// found writes the genesis and every node's home.
func (w *world) found() {
	p, dir := &w.plan, w.t.TempDir()
	w.keys, w.genesis = newKeys(p.seed), home.NewGenesis(devnet.ChainID, devnet.Prefix, devnet.Denom)
	for i := range p.validators + p.followers + p.strangers {
		n := &node{world: w, name: fmt.Sprint("node", i), identity: ed25519.NewKeyFromSeed(w.keys.read(32)), disk: vfs.NewCrashableMem()}
		n.dir, n.account = home.Dir(filepath.Join(dir, n.name)), fixture.Must(tx.NewKey(w.keys.read(32)))
		n.stranger = i >= p.validators+p.followers
		n.faulty = n.stranger || slices.Contains(p.faulty, i)
		w.nodes = append(w.nodes, n)
		w.genesis.Balances = append(w.genesis.Balances, home.Balance{Address: n.address(), Coins: fmt.Sprint(funds, devnet.Denom)})
	}
	group, shares := w.keys.deal(p.validators)
	w.genesis.Time, w.genesis.Params, w.genesis.GroupKey = time.Now().Add(p.untilLaunch).UTC(), p.params, group.Key().Bytes()
	w.genesis.Rules, w.genesis.Validators = p.rules, seat(0, w.nodes[:p.validators], shares)
	w.payOut(p.rules, w.genesis.Validators)
	for _, n := range w.nodes {
		config := home.DefaultConfig()
		config.Name, config.PeerListen, config.RPCListen = n.name, n.name+":1", n.name+":2"
		config.Timeout, config.RetainBlocks, config.Workers, config.Metrics = p.timeout, p.retain, 1+w.intN(2), false
		fixture.Must(0, n.dir.Create(config, n.identity))
		fixture.Must(0, home.WriteJSON(n.dir.GenesisFile(), w.genesis, 0o644))
		record := ledger.Signing{Identity: n.publicKey()}
		if n.faulty {
			record.LostBatches = math.MaxInt64 // so that its own forgeries do not make it stop signing
		}
		n.withLedger(func(l *ledger.Ledger) { fixture.Must(0, l.PutSigning(record)) })
	}
}

// seat gives the members of an epoch their shares.
func seat(epoch uint64, members []*node, shares []*threshold.Share) (validators []chain.Validator) {
	for i, n := range members {
		fixture.Must(0, n.dir.WriteShare(epoch, shares[i]))
		validators = append(validators, chain.Validator{Name: n.name, Address: n.name + ":1", Identity: n.publicKey(), ShareKey: shares[i].PublicKey().Bytes()})
	}
	return validators
}

// payOut sends each validator's fees to its client, where the rules allow that.
func (w *world) payOut(version rules.Version, validators []chain.Validator) {
	for i := 0; i < len(validators) && version.Has(rules.FeePayouts); i++ {
		validators[i].Payout = w.nodeOf(validators[i].Identity).address()
	}
}

func (w *world) members(epoch *chain.Epoch) (members []*node) {
	for _, v := range epoch.Validators {
		members = append(members, w.nodeOf(v.Identity))
	}
	return members
}

func (w *world) nodeOf(identity ed25519.PublicKey) *node {
	return w.nodes[slices.IndexFunc(w.nodes, func(n *node) bool { return n.publicKey().Equal(identity) })]
}

// approve has the operators approve the next epoch. With members, they reshare first.
func (w *world) approve(members []*node, params chain.Params, version rules.Version) {
	current := w.history.epoch()
	change := home.NewTerms(devnet.ChainID, current)
	change.Epoch, change.Params, change.Rules, change.Validators = current.Number+1, params, version, slices.Clone(current.Validators)
	if members != nil {
		_, shares := w.keys.deal(len(members))
		change.Validators = seat(change.Epoch, members, shares)
		for _, share := range shares {
			signature := share.Sign(change.ReadinessStatement())
			change.Readiness = append(change.Readiness, signature[:])
		}
	}
	w.payOut(current.Rules, change.Validators)
	w.trace.note("the operators approve: %q", change.Differences(home.NewTerms(devnet.ChainID, current)))
	for _, n := range w.members(current) {
		fixture.Must(0, change.Write(n.dir.ApprovedFile()))
	}
}

// changeTerms moves to the newest rules, or else removes or adds a validator, or both or neither. It may also raise
// the price and lower the limits.
func (w *world) changeTerms() {
	current := w.history.epoch()
	members, params := w.members(current), current.Params
	if w.intN(3) > 0 && len(members) >= 4 {
		leaver := w.intN(len(members))
		if firstFaulty := slices.IndexFunc(members, (*node).isFaulty); firstFaulty >= 0 && w.intN(2) == 0 {
			leaver = firstFaulty
		}
		members = slices.Delete(members, leaver, leaver+1)
	}
	outsider := slices.IndexFunc(w.nodes, func(n *node) bool { return !n.faulty && current.IndexOf(n.publicKey()) < 0 })
	if outsider >= 0 && w.intN(3) > 0 {
		members = slices.Insert(members, w.intN(len(members)+1), w.nodes[outsider])
	}
	honest := len(slices.DeleteFunc(slices.Clone(members), (*node).isFaulty))
	if honest < threshold.Quorum(len(members)) {
		members = nil
	}
	if w.intN(2) == 0 {
		params.MinGasPrice = fmt.Sprint(current.Number + 1)
	}
	if w.intN(4) == 0 {
		params.MaxTxBytes, params.MaxBatchBytes, params.MaxBlockBytes = 256<<10, 16<<10, 256<<10
	}
	if current.Rules.OrFirst() < rules.Newest && w.intN(2) == 0 {
		w.approve(nil, params, rules.Newest)
	} else {
		w.approve(members, params, current.Rules)
	}
}
