package wasm

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/state"
)

// wasmd's keys for its two counters. Despite their names, they hold the next number.
const (
	codeSequence     = "\x04lastCodeId"
	instanceSequence = "\x04lastContractId"
)

// maxImportedAddresses bounds a permission. Older releases of wasmd took more than a message may have now.
const maxImportedAddresses = 1000

// maxHistoryMessage leaves room for the rest of its entry.
const maxHistoryMessage = state.MaxValueBytes - 64

func (k *Keeper) importState(im *module.Import, section *jsonfile.Value) {
	im.Expect(section, "params", "codes", "contracts", "sequences")
	var lastCode uint64
	for item := range section.Get("codes").Items() {
		lastCode = max(lastCode, k.importCode(im, item))
		im.Step(int(item.Size()))
	}
	for _, id := range im.LeftCodes {
		if _, exists := k.codeOf(id); !exists {
			section.Get("codes").Fail("it has no code %d to leave behind", id)
		}
	}
	// Pins come after all uploads, which might turn a code cold, and params too, which might forbid one.
	for key := range im.Under(module.ScratchKey("pins")) {
		id := schema.Number(key[1:])
		if code, _ := k.codeOf(id); k.pin(id, code.Checksum) != nil {
			im.Note("pins for which there is no room", "left behind").Name("code " + strconv.FormatUint(id, 10))
		}
	}
	k.importParams(im, section.Get("params"))
	for item := range section.Get("contracts").Items() {
		k.importContract(im, item)
	}
	k.importSequences(im, section.Get("sequences"), lastCode)
}

// standIn is the smallest contract: a memory and the exports that the ABI demands, with no entry point.
const standIn = "\x00asm\x01\x00\x00\x00" +
	"\x01\x0d\x03\x60\x00\x00\x60\x01\x7f\x01\x7f\x60\x01\x7f\x00" + // types
	"\x03\x04\x03\x00\x01\x02" + // functions
	"\x05\x03\x01\x00\x01" + // memory
	"\x07\x38\x04\x06memory\x02\x00\x13interface_version_8\x00\x00\x08allocate\x00\x01\x0adeallocate\x00\x02" +
	"\x0a\x0b\x03\x02\x00\x0b\x03\x00\x00\x0b\x02\x00\x0b" // bodies

// importCode stores a code as its creator's upload would.
func (k *Keeper) importCode(im *module.Import, item *jsonfile.Value) (id uint64) {
	id, info := item.Need("code_id").Uint(), item.Need("code_info")
	m := &msgStoreCode{
		From: module.From{Sender: im.Address(info.Need("creator"))}, upload: item.Need("code_bytes").Base64(),
		access: importAccess(im, info.Need("instantiate_config"), "code "+strconv.FormatUint(id, 10)),
	}
	stated := info.Need("code_hash").Base64()
	if _, exists := k.codeOf(id); exists {
		item.Fail("code %d is listed twice", id)
	}
	if !item.Get("code_id").Check(checkCodeID(id)) {
		return 0
	}
	left := slices.Contains(im.LeftCodes, id)
	if left {
		m.upload, m.access = []byte(standIn), &pb.AccessConfig{Permission: nobody}
	}
	k.Store.Set([]byte(lastCodeKey), schema.AppendNumber(nil, id-1))
	k.Simulation = new(module.Simulation) // so that nothing is compiled ahead for a chain that does not run yet
	_, err := k.storeCode(m)
	k.Simulation = nil
	if code, _ := k.codeOf(id); err != nil {
		item.Fail("Ditto refuses code %d: %w; --leave-code %[1]d moves the chain without it", id, err)
	} else if left {
		im.Note("codes", "left behind, so their contracts do nothing until they are migrated").Name("code " + strconv.FormatUint(id, 10))
		return id
	} else if !bytes.Equal(code.Checksum[:], stated) {
		info.Get("code_hash").Fail("it is %X, but the bytes of code %d have the hash %X", stated[:min(len(stated), 64)], id, code.Checksum)
	}
	if item.Get("pinned").Bool() {
		k.Store.Set(module.ScratchKey("pins", schema.AppendNumber(nil, id)), nil)
	}
	im.Note("codes", module.Moved)
	return id
}

func importAccessType(v *jsonfile.Value) pb.AccessType {
	name := v.Text()
	if name == "OnlyAddress" { // before wasmd 0.40
		return anyOf
	}
	for _, kind := range []pb.AccessType{nobody, everybody, anyOf} {
		if name == kind.LegacyName() || name == kind.String() {
			return kind
		}
	}
	v.Fail("%.40q must be Everybody, Nobody or AnyOfAddresses", name)
	return nobody
}

func importAccess(im *module.Import, v *jsonfile.Value, name string) *pb.AccessConfig {
	access := &pb.AccessConfig{Permission: importAccessType(v.Need("permission"))}
	add := func(item *jsonfile.Value) {
		holder := im.Inherit(im.Address(item), "permissions held by", name)
		if len(access.Addresses) == maxImportedAddresses {
			v.Fail("it has more than %d addresses", maxImportedAddresses)
		} else if !slices.Contains(access.Addresses, holder.Text) {
			access.Addresses = append(access.Addresses, holder.Text)
		}
	}
	if only := v.Get("address"); !only.Empty() {
		add(only)
	}
	for item := range v.Get("addresses").Items() {
		add(item)
	}
	v.Check(checkAccess(im.Checker(), access, "permission"))
	return access
}

func (k *Keeper) importParams(im *module.Import, v *jsonfile.Value) {
	if v.Absent() {
		return
	}
	params := &pb.WasmParams{
		CodeUploadAccess:             importAccess(im, v.Need("code_upload_access"), "uploading"),
		InstantiateDefaultPermission: importAccessType(v.Need("instantiate_default_permission")),
	}
	switch open := params.CodeUploadAccess.Permission == everybody && params.InstantiateDefaultPermission == everybody; {
	case open:
	case im.OpenUploads:
		im.Note("limits on who uploads and instantiates new codes", "lifted for development")
	default:
		k.Store.Set([]byte(paramsKey), pb.Marshal(params))
	}
}

func importPosition(v *jsonfile.Value) position {
	return position{v.Need("block_height").Uint(), v.Get("tx_index").Uint()}
}

func (k *Keeper) importContract(im *module.Import, item *jsonfile.Value) {
	contract, info := im.Address(item.Need("contract_address")), item.Need("contract_info")
	creator := im.Address(info.Need("creator"))
	record := contractRecord{
		CodeID: info.Need("code_id").Uint(), Creator: creator.Text, Label: info.Get("label").Text(), Created: importPosition(info.Need("created")),
	}
	if admin := info.Get("admin"); im.AdminOfAll {
		record.Admin = im.Heir.Text
		im.Note("admins of contracts", "replaced by the heir, for development")
	} else if !admin.Empty() {
		record.Admin = im.Inherit(im.Address(admin), "contracts administered by", contract.Text).Text
	}
	code, exists := k.codeOf(record.CodeID)
	switch _, repeated := k.contractAt(contract.Raw); {
	case repeated:
		item.Fail("%s is listed twice", contract.Text)
	case !exists:
		info.Get("code_id").Fail("%s runs code %d, which the file lacks", contract.Text, record.CodeID)
	case len(record.Label) > maxText:
		info.Get("label").Fail("it is longer than %d bytes", maxText)
	case record.Created.Height >= im.InitialHeight && im.InitialHeight == 1:
		info.Get("created").Fail("%s dates from height %d, but the chain would start again at 1 and confuse it: export without --for-zero-height",
			contract.Text, record.Created.Height)
	case record.Created.Height >= im.InitialHeight:
		im.Note("contracts that date from above the initial height", "kept, though the heights that they have stored are still to come").Name(contract.Text)
	}
	if !info.Get("ibc_port_id").Empty() {
		im.Note("IBC ports of contracts", "left behind").Name(contract.Text)
	}
	if !info.Get("extension").Absent() {
		im.Note("extensions of contracts' info", "left behind").Name(contract.Text)
	}
	record.Checksum = code.Checksum
	k.importHistory(im, contract, &record, item.Need("contract_code_history"))
	k.accounts.EnsureAccount(contract.Raw)
	k.setContract(contract.Raw, &record)
	k.Store.Set(byCodeKey(contract.Raw, &record), nil)
	k.Store.Set(appendListing(appendByCreatorPrefix(nil, creator.Raw), record.Created, contract.Raw), nil)
	k.importStorage(im, contract, item.Need("contract_state"))
	im.Note("contracts", module.Moved)
}

func (k *Keeper) importHistory(im *module.Import, contract module.Address, record *contractRecord, list *jsonfile.Value) {
	var codeID uint64
	for item := range list.Items() {
		operation := pb.ContractCodeHistoryOperationType_value[item.Need("operation").Text()]
		if operation == 0 {
			item.Get("operation").Fail("it must be one such as CONTRACT_CODE_HISTORY_OPERATION_TYPE_INIT")
		}
		codeID, record.Updated = item.Need("code_id").Uint(), importPosition(item.Need("updated"))
		entry := pb.Marshal(&pb.ContractCodeHistoryEntry{
			Operation: pb.ContractCodeHistoryOperationType(operation), CodeId: codeID, Msg: importMessage(im, contract, item.Get("msg")),
			Updated: &pb.AbsoluteTxPosition{BlockHeight: record.Updated.Height, TxIndex: record.Updated.Index},
		})
		record.HistoryLength++
		k.Store.Set(schema.AppendNumber(appendHistoryPrefix(nil, contract.Raw), record.HistoryLength), entry)
		im.Step(len(entry))
	}
	if codeID != record.CodeID {
		list.Fail("it must end with code %d, which %s runs", record.CodeID, contract.Text)
	}
}

// importMessage drops one that the state has no room for. Anyone could send one, and only queries read it.
func importMessage(im *module.Import, contract module.Address, msg *jsonfile.Value) []byte {
	if msg.Size() > maxHistoryMessage {
		im.Note("messages in contracts' history that are too long", "replaced by null").Name(contract.Text)
		return []byte("null")
	}
	return msg.JSON()
}

func (k *Keeper) importStorage(im *module.Import, contract module.Address, list *jsonfile.Value) {
	var highest []byte
	for item := range list.Items() {
		key, value := schema.AppendStorageKey(nil, contract.Raw, item.Need("key").Hex()), item.Need("value").Base64()
		if len(key) > state.MaxKeyBytes || len(value) > state.MaxValueBytes {
			item.Fail("its key or its value is too long")
		}
		if bytes.Compare(key, highest) > 0 { // as it always is in a file that nobody has edited
			highest = key
		} else if _, repeated := k.Store.Get(key); repeated {
			item.Get("key").Fail("it is listed twice")
		}
		k.Store.Set(key, value)
		im.Note("entries in contracts' storage", module.Moved)
		im.Step(len(key) + len(value))
	}
}

func (k *Keeper) importSequences(im *module.Import, list *jsonfile.Value, lastCode uint64) {
	next := map[string]uint64{}
	for item := range list.Items() {
		switch name := string(item.Need("id_key").Base64()); {
		case name != codeSequence && name != instanceSequence:
			im.Note("counters that Ditto does not know", "left behind").Name(item.Path())
		case next[name] != 0:
			item.Fail("%s is listed twice", name[1:])
		default:
			if next[name] = item.Need("value").Uint(); next[name] == 0 || next[name] >= 1<<63 {
				item.Get("value").Fail("it must be from 1 to 2^63-1")
			}
		}
	}
	nextCode, nextInstance := cmp.Or(next[codeSequence], 1), cmp.Or(next[instanceSequence], 1)
	if nextCode <= lastCode {
		list.Fail("lastCodeId must be above %d, the highest code id", lastCode)
	}
	for id := range im.Under(appendCodesPrefix(nil)) {
		if address := tx.ContractAddress(schema.Number(id), nextInstance); k.IsContract(address) {
			list.Fail("lastContractId is %d, which %s has used already", nextInstance, k.AddressOf(address).Text)
		}
	}
	k.Store.Set([]byte(lastCodeKey), schema.AppendNumber(nil, nextCode-1))
	k.Store.Set([]byte(lastInstanceKey), schema.AppendNumber(nil, nextInstance-1))
}

// IsContract reports whether an address holds a contract.
func (k *Keeper) IsContract(address []byte) bool {
	_, exists := k.contractAt(address)
	return exists
}
