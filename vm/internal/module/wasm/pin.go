package wasm

import (
	"strconv"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// msgPins pins codes, or unpins them. A pinned code stays warm.
type msgPins struct {
	module.From
	codeIDs []uint64
}

func (m *msgPins) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.codeIDs})
}

func (m *msgPins) Check(c *module.Checker) error {
	switch err := resolve(c, &m.Sender, "authority"); {
	case err != nil:
		return err
	case len(m.codeIDs) == 0 || len(m.codeIDs) > maxPinsInMessage:
		return fault.InvalidRequest.New("give 1 to %d code ids", maxPinsInMessage)
	case module.HasRepeats(m.codeIDs):
		return fault.InvalidRequest.New("duplicate code ids")
	}
	return nil
}

func (k *Keeper) pinned(id uint64) bool {
	k.Key = appendPinKey(k.Key[:0], id)
	_, pinned := k.Store.Get(k.Key)
	return pinned
}

func (k *Keeper) pinCodes(m *msgPins) ([]byte, error) { return nil, k.eachCode(m, "pin_code", k.pin) }
func (k *Keeper) unpinCodes(m *msgPins) ([]byte, error) {
	return nil, k.eachCode(m, "unpin_code", k.unpin)
}

func (k *Keeper) eachCode(m *msgPins, event string, act func(id uint64, checksum [32]byte) error) error {
	if err := k.RequireAuthority(m.Sender); err != nil {
		return err
	}
	for _, id := range m.codeIDs {
		if err := k.Charge(price.Pin, "pin code"); err != nil {
			return err
		}
		code, exists := k.codeOf(id)
		if !exists {
			return noSuchCode(id)
		}
		if err := act(id, code.Checksum); err != nil {
			return err
		}
		k.Emit(event, "code_id", strconv.FormatUint(id, 10))
	}
	return nil
}

func (k *Keeper) pin(id uint64, checksum [32]byte) error {
	if k.pinned(id) {
		return nil
	}
	record, _ := k.loadOf(checksum)
	if _, warm := k.warmCodes(); record.Pins == 0 && pinnedWeight(warm)+record.Weight > reservedWeight {
		return fault.Limit.New("code id %d does not fit in memory beside the pinned codes", id)
	}
	k.Store.Set(appendPinKey(nil, id), nil)
	if record.Pins++; !record.Cold {
		k.setLoad(checksum, record)
		return nil
	}
	if err := k.Charge(record.Gas, "Loading a contract that is cold"); err != nil {
		return err
	}
	k.warm(checksum, record, true)
	return nil
}

func (k *Keeper) unpin(id uint64, checksum [32]byte) error {
	if k.pinned(id) {
		k.Store.Delete(appendPinKey(nil, id))
		record, _ := k.loadOf(checksum)
		record.Pins--
		k.setLoad(checksum, record)
	}
	return nil
}

func (k *Keeper) pinnedCodes(q *pb.QueryPinnedCodesRequest) (pb.Message, error) {
	ids, next, err := module.PageByKey(k.Context, []byte{pinKeys}, q.Pagination, func(id, _ []byte) (uint64, error) { return schema.Number(id), nil })
	return &pb.QueryPinnedCodesResponse{CodeIds: ids, Pagination: next}, err
}
