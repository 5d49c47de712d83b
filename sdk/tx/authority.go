package tx

import "github.com/dittochain/ditto/internal/format/pb"

// The Sender of each message in this file is the chain's authority. They need rules version 2.

// Sudo calls a contract's sudo entry point.
type Sudo struct {
	Sender, Contract string
	Msg              []byte
}

// Permission is the widest Access that an uploader may give to a code, and what a code gets by default.
type Permission int32

// The permissions, with wasmd's numbers.
const (
	PermitNobody    Permission = 1
	PermitEverybody Permission = 3
	PermitUploader  Permission = 4 // wasmd's AnyOfAddresses
)

// UpdateWasmParams says who may upload codes, and who may instantiate those that are uploaded from now on.
type UpdateWasmParams struct {
	Sender      string
	Upload      Access
	Instantiate Permission
}

// PinCodes keeps codes in every node's memory, so that no call pays for loading them.
type PinCodes struct {
	Sender  string
	CodeIDs []uint64
}

// UnpinCodes undoes PinCodes.
type UnpinCodes PinCodes

// DenomUnit is a name for 10^Exponent of a base denomination.
type DenomUnit struct {
	Denom    string   `json:"denom"`
	Exponent uint32   `json:"exponent"`
	Aliases  []string `json:"aliases"`
}

// DenomMetadata tells wallets how to show a denomination. Its JSON is that of the Cosmos SDK.
type DenomMetadata struct {
	Description string      `json:"description"`
	Units       []DenomUnit `json:"denom_units"` // Base first, and then by rising exponent
	Base        string      `json:"base"`
	Display     string      `json:"display"` // one of Units
	Name        string      `json:"name"`
	Symbol      string      `json:"symbol"`
	URI         string      `json:"uri"`
	URIHash     string      `json:"uri_hash"`
}

// SetDenomMetadata sets or replaces the metadata of a denomination.
type SetDenomMetadata struct {
	Sender   string
	Metadata DenomMetadata
}

func (m Sudo) pack(spell func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgSudoContract{Authority: m.Sender, Contract: m.Contract, Msg: spell(m.Msg)})
}

func (m UpdateWasmParams) pack(func([]byte) []byte) *pb.Any {
	params := &pb.WasmParams{CodeUploadAccess: m.Upload.wire(), InstantiateDefaultPermission: pb.AccessType(m.Instantiate)}
	return pb.PackMsg(&pb.MsgUpdateParams{Authority: m.Sender, Params: params})
}

func (m PinCodes) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgPinCodes{Authority: m.Sender, CodeIds: m.CodeIDs})
}

func (m UnpinCodes) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgUnpinCodes{Authority: m.Sender, CodeIds: m.CodeIDs})
}

func (m SetDenomMetadata) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgSetDenomMetadata{Authority: m.Sender, Metadata: m.Metadata.wire()})
}

func (d *DenomMetadata) wire() *pb.Metadata {
	metadata := &pb.Metadata{
		Description: d.Description, Base: d.Base, Display: d.Display, Name: d.Name, Symbol: d.Symbol, Uri: d.URI, UriHash: d.URIHash,
	}
	for _, unit := range d.Units {
		metadata.DenomUnits = append(metadata.DenomUnits, &pb.DenomUnit{Denom: unit.Denom, Exponent: unit.Exponent, Aliases: unit.Aliases})
	}
	return metadata
}
