package wasm

// Meter counts gas against a limit. The engine and its host charge the same one.
// The zero value has no gas. It is not safe for concurrent use.
type Meter struct{ limit, used uint64 }

// NewMeter returns a meter that allows limit units.
func NewMeter(limit uint64) *Meter { return &Meter{limit: limit} }

// Charge spends gas. If too little is left, it spends all of that and returns ErrOutOfGas.
func (m *Meter) Charge(gas uint64) error {
	if gas > m.Left() {
		m.used = m.limit
		return ErrOutOfGas
	}
	m.used += gas
	return nil
}

// Raise sets a higher limit.
func (m *Meter) Raise(limit uint64) { m.limit = max(m.limit, limit) }

// Limit returns the gas that the meter allows.
func (m *Meter) Limit() uint64 { return m.limit }

// Used returns the gas spent, which never exceeds the limit.
func (m *Meter) Used() uint64 { return m.used }

// Left returns the gas that can still be spent.
func (m *Meter) Left() uint64 { return m.limit - m.used }
