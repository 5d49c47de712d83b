package wire

import (
	"fmt"

	"github.com/dittochain/ditto/internal/format/codec"
)

// maxUnlocks bounds the waves of one fallback. Each wave decides with probability 2/3 or more.
const maxUnlocks = 1024

// Encode returns the message's bytes.
func (m *Message) Encode() []byte {
	var scratch [256]byte
	has := layouts[m.Kind].fields
	head := m.appendFixed(append(scratch[:0], byte(m.Kind)), has)
	size := len(head) + 8 + len(m.Unlocks)*len(Signature{})
	if m.Block != nil {
		size += len(m.Block.Raw)
	}
	return m.appendLists(append(make([]byte, 0, size), head...), has)
}

func (m *Message) appendFixed(b []byte, has fields) []byte {
	if has&hasYes != 0 {
		b = codec.AppendBool(b, m.Yes)
	}
	for i, number := range m.numbers() {
		if has&(hasView<<i) != 0 {
			b = codec.AppendUint(b, *number)
		}
	}
	if has&hasID != 0 {
		b = m.ID.Append(b)
	}
	if has&hasQC != 0 {
		b = m.QC.Append(b)
	}
	for i, array := range m.arrays() {
		if has&(hasHash<<i) != 0 {
			b = append(b, array...)
		}
	}
	return b
}

// numbers and arrays list fields in the order of their bits.
func (m *Message) numbers() [3]*uint64 { return [...]*uint64{&m.View, &m.Wave, &m.Number} }
func (m *Message) arrays() [4][]byte   { return [...][]byte{m.Hash[:], m.Share[:], m.Cert[:], m.Coin[:]} }

func (m *Message) appendLists(b []byte, has fields) []byte {
	if has&hasUnlocks != 0 {
		b = codec.AppendInt(b, len(m.Unlocks))
		for i := range m.Unlocks {
			b = append(b, m.Unlocks[i][:]...)
		}
	}
	if has&mayHaveBlock != 0 {
		b = codec.AppendBool(b, m.Block != nil)
	}
	if has&(hasBlock|mayHaveBlock) != 0 && m.Block != nil {
		b = codec.AppendBytes(b, m.Block.Raw)
	}
	if has&hasBlocks != 0 {
		b = codec.AppendInt(b, len(m.Blocks))
		for _, block := range m.Blocks {
			b = codec.AppendBytes(b, block.Raw)
		}
	}
	if has&mayHaveTC != 0 {
		if b = codec.AppendBool(b, m.TC != nil); m.TC != nil {
			b = m.TC.Append(b)
		}
	}
	return b
}

// Decode overwrites m with the message in data. Its blocks alias data.
func (m *Message) Decode(data []byte) error {
	*m = Message{Kind: KindOf(data)}
	if m.Kind == 0 {
		return fmt.Errorf("%w: a consensus message of no known kind", codec.ErrMalformed)
	}
	if len(data) > MaxMessageBytes {
		return fmt.Errorf("%w: a %s of %d bytes", codec.ErrMalformed, m.Kind, len(data))
	}
	r, has := codec.NewReader(data[1:]), layouts[m.Kind].fields
	m.readFixed(r, has)
	m.readLists(r, has)
	if err := r.Done(); err != nil {
		return fmt.Errorf("%s: %w", m.Kind, err)
	}
	if m.Kind == Value {
		m.Hash = m.Block.Hash
	}
	return nil
}

func (m *Message) readFixed(r *codec.Reader, has fields) {
	m.Yes = has&hasYes != 0 && r.Bool()
	for i, number := range m.numbers() {
		if has&(hasView<<i) != 0 {
			*number = r.Uint()
		}
	}
	if has&hasID != 0 {
		m.ID = ReadID(r)
	}
	if has&hasQC != 0 {
		m.QC = ReadQC(r)
	}
	for i, array := range m.arrays() {
		if has&(hasHash<<i) != 0 {
			r.Fill(array)
		}
	}
}

func (m *Message) readLists(r *codec.Reader, has fields) {
	if has&hasUnlocks != 0 {
		for range r.Count(maxUnlocks, len(Signature{})) {
			m.Unlocks = append(m.Unlocks, readSignature(r))
		}
	}
	if has&hasBlock != 0 || (has&mayHaveBlock != 0 && r.Bool()) {
		m.Block = readBlock(r)
	}
	if has&hasBlocks != 0 {
		m.Blocks = readPage(r)
	}
	if has&mayHaveTC != 0 && r.Bool() {
		m.TC = ReadTC(r)
	}
}

func readSignature(r *codec.Reader) (s Signature) {
	r.Fill(s[:])
	return s
}

func readBlock(r *codec.Reader) *Block {
	b, err := DecodeBlock(r.Bytes(maxBlockBytes))
	if err != nil {
		r.Fail("a bad block (%v)", err)
	}
	return b
}

func readPage(r *codec.Reader) []*Block {
	page := make([]*Block, r.Count(MaxPageBlocks, minBlockBytes))
	if len(page) == 0 {
		r.Fail("no blocks")
	}
	for i := range page {
		if page[i] = readBlock(r); page[i] == nil {
			return nil
		}
		if i > 0 && page[i].Parent.ID != page[i-1].ID {
			r.Fail("blocks that are not a chain")
		}
	}
	return page
}

// Append appends the TC's encoding to b.
func (tc *TC) Append(b []byte) []byte {
	b = codec.AppendInt(append(codec.AppendUint(b, tc.Round), tc.Cert[:]...), len(tc.Timeouts))
	for _, t := range tc.Timeouts {
		b = append(codec.AppendUint(codec.AppendInt(b, t.Signer), t.HighRound), t.Share[:]...)
	}
	return b
}

// ReadTC reads what TC.Append wrote.
func ReadTC(r *codec.Reader) *TC {
	tc := &TC{Round: r.Uint(), Cert: readSignature(r)}
	for i := range r.Count(MaxValidators, 2+len(Signature{})) {
		t := TCTimeout{Signer: r.Int(MaxValidators - 1), HighRound: r.Uint(), Share: readSignature(r)}
		if i > 0 && t.Signer <= tc.Timeouts[i-1].Signer {
			r.Fail("signers that are not ascending")
		}
		tc.Timeouts = append(tc.Timeouts, t)
	}
	return tc
}
