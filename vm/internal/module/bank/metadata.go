package bank

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

const metadataKeys = "n" // denom -> protobuf Metadata

type msgSetMetadata struct {
	module.From
	metadata pb.Metadata
}

func (m *msgSetMetadata) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, r.Metadata(&m.metadata)})
}

func (m *msgSetMetadata) Check(c *module.Checker) error {
	return cmp.Or(c.Resolve(&m.Sender, "authority", fault.InvalidAddress), module.CheckMetadata(&m.metadata))
}

func (k *Keeper) setMetadata(m *msgSetMetadata) ([]byte, error) {
	if err := cmp.Or(k.Charge(price.Update+price.WriteByte*uint64(m.metadata.SizeVT()), "update"), k.RequireAuthority(m.Sender)); err != nil {
		return nil, err
	}
	k.SetMetadata(&m.metadata)
	k.Emit("set_denom_metadata", "denom", m.metadata.Base)
	return nil, nil
}

// SetMetadata stores checked metadata under its base.
func (k *Keeper) SetMetadata(metadata *pb.Metadata) {
	k.Store.Set([]byte(metadataKeys+metadata.Base), pb.Marshal(metadata))
}

func decodeMetadata(value []byte) (*pb.Metadata, error) {
	metadata := new(pb.Metadata)
	return metadata, metadata.UnmarshalVT(value)
}

// Metadata returns a denom's metadata, if it has any.
func (k *Keeper) Metadata(denom string) (*pb.Metadata, bool) {
	k.Key = append(append(k.Key[:0], metadataKeys...), denom...)
	return module.Load(k.Context, decodeMetadata)
}
