package mempool

import (
	"errors"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/vm"
)

type address = [20]byte

var errReplaced = errors.New("replaced by another transaction with the same sequence")

// account is a signer of pending transactions.
type account struct {
	state   vm.Account
	entries map[uint64]*entry // by this signer's sequence
	seen    uint64            // its sequence at the last review
	held    int               // of the entries
	size    size              // of the entries that it pays for

	// These follow from the above, and refresh works them out again once they are stale.
	next    uint64                 // the first sequence that has neither executed nor is in flight
	fees    uint256.Int            // that it has in flight
	granted map[string]uint256.Int // those that a granter pays in its place, by address
	stale   bool
}

// refresh returns an account, brought up to date with the state. The state moves on a moment
// before Executed is called, so entries that it has passed count for nothing.
func (m *Mempool) refresh(who address) (*account, error) {
	state, err := m.cfg.State.Account(who)
	if err != nil {
		m.fail(err)
		return nil, err
	}
	a := m.account(who)
	a.stale = a.stale || state.Sequence != a.state.Sequence
	if a.state = state; !a.stale {
		return a, nil
	}
	a.stale, a.next, a.fees, a.granted = false, state.Sequence, uint256.Int{}, nil
	for sequence, e := range a.entries {
		if e.inFlight && sequence >= state.Sequence && e.payer() == who {
			a.addFee(e.tx)
		}
	}
	a.advance()
	return a, nil
}

func (m *Mempool) account(who address) *account {
	a := m.accounts[who]
	if a == nil {
		a = &account{entries: map[uint64]*entry{}, stale: true}
		m.accounts[who] = a
	}
	return a
}

func (a *account) addFee(tx *vm.Tx) {
	granter := tx.Granter()
	if granter == nil {
		a.fees.Add(&a.fees, tx.Fee())
		return
	}
	if a.granted == nil {
		a.granted = map[string]uint256.Int{}
	}
	sum := a.granted[string(granter)]
	a.granted[string(granter)] = *sum.Add(&sum, tx.Fee())
}

func (a *account) advance() {
	for a.entries[a.next] != nil && a.entries[a.next].inFlight {
		a.next++
	}
}

func (e *entry) payer() address { return e.tx.Payer().Address }

func (m *Mempool) forgetIdleAccounts(tx *vm.Tx) {
	for _, signer := range tx.Signers() {
		if a := m.accounts[signer.Address]; a != nil && len(a.entries) == 0 {
			delete(m.accounts, signer.Address)
		}
	}
}

// insert adds e as waiting, in place of any entry with one of its sequences.
func (m *Mempool) insert(e *entry, deadline time.Time) {
	var rivals []*entry
	for _, signer := range e.tx.Signers() {
		a := m.account(signer.Address)
		if rival := a.entries[signer.Sequence]; rival != nil {
			rivals = append(rivals, rival)
		}
		a.entries[signer.Sequence] = e
	}
	m.entries[e.tx.Hash()] = e
	m.count(e, 1)
	m.startWaiting(e, deadline)
	for _, rival := range rivals {
		m.drop(rival, errReplaced)
	}
}

func (m *Mempool) count(e *entry, sign int) {
	m.usage.all.add(e.tx, sign)
	m.accounts[e.payer()].size.add(e.tx, sign)
	if isHeavy(e.tx) {
		m.usage.heavy.add(e.tx, sign)
	}
}

func (m *Mempool) remove(e *entry) {
	e.gone = true
	delete(m.entries, e.tx.Hash())
	m.stopWaiting(e)
	m.land(e)
	m.count(e, -1)
	for _, signer := range e.tx.Signers() {
		if a := m.accounts[signer.Address]; a.entries[signer.Sequence] == e {
			delete(a.entries, signer.Sequence)
		}
	}
	m.forgetIdleAccounts(e.tx)
}

// launch puts e in flight.
func (m *Mempool) launch(e *entry) {
	e.inFlight = true
	m.countInFlight(e.tx, 1)
}

// land takes e out of flight.
func (m *Mempool) land(e *entry) {
	if e.inFlight {
		e.inFlight = false
		m.leaveHold(e)
		m.countInFlight(e.tx, -1)
		for _, signer := range e.tx.Signers() {
			m.accounts[signer.Address].stale = true
		}
	}
}

func (m *Mempool) startWaiting(e *entry, deadline time.Time) {
	m.land(e)
	e.deadline = deadline
	m.waiting[e] = struct{}{}
	m.usage.waiting.add(e.tx, 1)
}

func (m *Mempool) stopWaiting(e *entry) {
	if _, waits := m.waiting[e]; waits {
		delete(m.waiting, e)
		m.usage.waiting.add(e.tx, -1)
	}
}

// obstacle returns what keeps a waiting entry from flight, going by its accounts as last refreshed.
func (m *Mempool) obstacle(e *entry) error {
	for _, signer := range e.tx.Signers() {
		if next := m.accounts[signer.Address].next; signer.Sequence != next {
			return wrongSequence(next, signer.Sequence)
		}
	}
	return m.checkFlight(e.tx, &e.rules.Params)
}

func (m *Mempool) hasTurn(e *entry) bool {
	for _, signer := range e.tx.Signers() {
		if a := m.accounts[signer.Address]; a.stale || signer.Sequence != a.next {
			return false
		}
	}
	return true
}

// promote queues first if its turn has come, and then each waiting entry whose turn that brings.
func (m *Mempool) promote(first *entry) {
	for candidates := []*entry{first}; len(candidates) > 0; candidates = candidates[1:] {
		e := candidates[0]
		if e == nil || e.inFlight || !m.hasTurn(e) || m.checkFlight(e.tx, &e.rules.Params) != nil {
			continue
		}
		m.stopWaiting(e)
		m.launch(e)
		m.enqueue(e)
		m.accounts[e.payer()].addFee(e.tx)
		for _, signer := range e.tx.Signers() {
			a := m.accounts[signer.Address]
			a.advance()
			candidates = append(candidates, a.entries[a.next])
		}
		m.wake.Ring()
	}
}
