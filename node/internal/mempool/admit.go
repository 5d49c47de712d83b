package mempool

import (
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/rpc"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm"
)

const (
	// A sequence may be maxAhead past the next one. It waits until its account has stood still for turnWait.
	maxAhead = 512
	turnWait = 5 * time.Second
)

// The Cosmos SDK's error codes.
const (
	codeInsufficientFunds = 5
	codeUnknownAddress    = 9
	codeTimeoutHeight     = 30
	codeWrongSequence     = 32
	codeTimeoutTime       = 42
)

func refusal(code uint32, format string, args ...any) error {
	return &chain.Error{Codespace: "sdk", Code: code, Log: fmt.Sprintf(format, args...)}
}

func wrongSequence(expected, got uint64) error {
	return refusal(codeWrongSequence, "account sequence mismatch, expected %d, got %d: incorrect account sequence", expected, got)
}

// admit checks e against the state and what is pending. If the same bytes got in first, it returns
// their entry.
func (m *Mempool) admit(e *entry, now time.Time) (_ *entry, repeat bool, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if first, found := m.entries[e.tx.Hash()]; found {
		return first, true, nil
	}
	if m.stopped {
		return nil, false, ErrStopped
	}
	defer m.forgetIdleAccounts(e.tx)
	waits := false
	for _, signer := range e.tx.Signers() {
		ahead, err := m.checkSigner(e.tx, signer)
		if err != nil {
			return nil, false, err
		}
		waits = waits || ahead
	}
	if err := m.checkTimeout(e.tx); err != nil {
		return nil, false, err
	}
	if err := m.checkFlight(e.tx, &e.rules.Params); err != nil {
		return nil, false, err
	}
	if err := m.checkRoom(e.tx, waits, &e.rules.Params); err != nil {
		return nil, false, err
	}
	m.insert(e, now.Add(turnWait))
	m.promote(e)
	m.cfg.State.Prepare(e.tx)
	return e, false, nil
}

// checkSigner reports whether the signer's sequence is ahead of its turn.
func (m *Mempool) checkSigner(t *vm.Tx, signer vm.Signer) (ahead bool, _ error) {
	a, err := m.refresh(signer.Address)
	if err != nil {
		return false, err
	}
	if !a.state.Exists {
		return false, refusal(codeUnknownAddress, "account %s does not exist; send it some %s first: unknown address",
			tx.EncodeAddress(m.cfg.Judge.Prefix, signer.Address[:]), m.cfg.Judge.Denom)
	}
	if signer.Sequence < a.state.Sequence {
		if executed, err := m.cfg.HasExecuted(t.Hash()); err != nil {
			return false, err
		} else if executed {
			return false, rpc.ErrDuplicate
		}
	}
	// A transaction that was skipped gives way to its sender's next try.
	rival := a.entries[signer.Sequence]
	if signer.Sequence < a.next || signer.Sequence-a.next > maxAhead || (rival != nil && (rival.inFlight || rival.batch == 0)) {
		return false, wrongSequence(a.next, signer.Sequence)
	}
	return signer.Sequence > a.next, nil
}

func (m *Mempool) checkTimeout(t *vm.Tx) error {
	if limit := t.TimeoutHeight(); limit != 0 && m.height >= limit {
		return refusal(codeTimeoutHeight, "block height: %d, timeout height: %d: tx timeout height", m.height+1, limit)
	}
	if limit := t.TimeoutTime(); !limit.IsZero() && time.Now().After(limit) {
		return refusal(codeTimeoutTime, "time: %s, timeout timestamp: %s: tx timeout", time.Now().UTC(), limit)
	}
	return nil
}

// checkFee asks whether whoever pays for t can afford it after their fees in flight.
func (m *Mempool) checkFee(t *vm.Tx) error {
	who := t.Payer().Address
	payer := m.accounts[who]
	if granter := t.Granter(); granter != nil {
		if len(granter) == len(who) && m.accounts[address(granter)] != nil {
			if _, err := m.refresh(address(granter)); err != nil {
				return err
			}
		}
		return m.cfg.State.CheckGranter(t, payer.granted[string(granter)], m.feesInFlight(granter))
	}
	spendable := m.feesInFlight(who[:])
	if _, overdrawn := spendable.SubOverflow(&payer.state.Balance, &spendable); overdrawn {
		spendable.Clear()
	}
	if spendable.Lt(t.Fee()) {
		denom := m.cfg.Judge.Denom
		return refusal(codeInsufficientFunds, "spendable balance %s%s is smaller than %s%s: insufficient funds",
			spendable.Dec(), denom, t.Fee().Dec(), denom)
	}
	return nil
}
