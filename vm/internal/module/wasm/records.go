package wasm

import (
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/pb"
)

// maxText bounds any text in a record.
const maxText = 1 << 10

// codeRecord describes an upload. Its bytes are under appendWasmKey.
type codeRecord struct {
	Checksum       [32]byte
	Creator        string
	MigrateVersion *uint64 // if the code declares one
	Access         *pb.AccessConfig
}

// Encode returns the code's value.
func (c *codeRecord) Encode() []byte {
	b := codec.AppendBool(codec.AppendBytes(append([]byte(nil), c.Checksum[:]...), c.Creator), c.MigrateVersion != nil)
	if c.MigrateVersion != nil {
		b = codec.AppendUint(b, *c.MigrateVersion)
	}
	return append(b, pb.Marshal(c.Access)...)
}

// decodeCode reads a code.
func decodeCode(value []byte) (codeRecord, error) {
	r, c := codec.NewReader(value), codeRecord{Access: new(pb.AccessConfig)}
	r.Fill(c.Checksum[:])
	if c.Creator = r.Text(maxText); r.Bool() {
		c.MigrateVersion = new(r.Uint())
	}
	if err := c.Access.UnmarshalVT(r.Take(r.Len())); err != nil {
		return codeRecord{}, err
	}
	return c, r.Done()
}

// loadRecord says what it takes to have a code in memory, and whether nodes are expected to.
type loadRecord struct {
	Cold   bool // its checksum is not under WarmKey
	Bulky  bool // it weighs much for its size
	Weight uint64
	Gas    uint64
	Called uint64 // the day of its last call, counted from 1 at the start of Unix time; 0 for never
	Pins   uint64 // how many pinned code ids have this checksum
	Heat   uint64 // on the day Called
	Minute uint64 // of its last call or its upload, counted like Called; 0 under the first rules
}

// Encode returns the load's value.
func (l loadRecord) Encode() []byte {
	b := codec.AppendBool(codec.AppendBool(nil, l.Cold), l.Bulky)
	if b = codec.AppendUint(codec.AppendUint(codec.AppendUint(b, l.Weight), l.Gas), l.Called); l.Pins > 0 || l.Minute > 0 {
		b = codec.AppendUint(b, l.Pins)
	}
	if l.Minute > 0 {
		b = codec.AppendUint(codec.AppendUint(b, l.Heat), l.Minute)
	}
	return b
}

// decodeLoad reads a load.
func decodeLoad(value []byte) (loadRecord, error) {
	r := codec.NewReader(value)
	l := loadRecord{r.Bool(), r.Bool(), r.Uint(), r.Uint(), r.Uint(), 0, 0, 0}
	if r.Len() > 0 {
		l.Pins = r.Uint()
	}
	if r.Len() > 0 {
		l.Heat, l.Minute = r.Uint(), r.Uint()
	}
	return l, r.Done()
}

// position is the place of a transaction in the chain.
type position struct{ Height, Index uint64 }

// contractRecord describes an instance.
type contractRecord struct {
	Checksum              [32]byte // of its code; first, so that a call need not decode the rest
	CodeID                uint64
	Creator, Admin, Label string
	Created               position
	Updated               position // when it took its present code
	HistoryLength         uint64
}

// Encode returns the contract's value.
func (c *contractRecord) Encode() []byte {
	b := codec.AppendUint(append([]byte(nil), c.Checksum[:]...), c.CodeID)
	b = codec.AppendBytes(codec.AppendBytes(codec.AppendBytes(b, c.Creator), c.Admin), c.Label)
	for _, n := range [...]uint64{c.Created.Height, c.Created.Index, c.Updated.Height, c.Updated.Index, c.HistoryLength} {
		b = codec.AppendUint(b, n)
	}
	return b
}

// contractChecksum reads the Checksum of an encoded contract.
func contractChecksum(value []byte) (checksum [32]byte) {
	copy(checksum[:], value)
	return checksum
}

// decodeContract reads a contract.
func decodeContract(value []byte) (contractRecord, error) {
	r := codec.NewReader(value)
	c := contractRecord{
		Checksum: contractChecksum(r.Take(32)), CodeID: r.Uint(),
		Creator: r.Text(maxText), Admin: r.Text(maxText), Label: r.Text(maxText),
		Created: position{r.Uint(), r.Uint()}, Updated: position{r.Uint(), r.Uint()}, HistoryLength: r.Uint(),
	}
	return c, r.Done()
}
