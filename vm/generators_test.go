package vm

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module/all"
)

type generator func(w *world, sender string) pb.Message

// generators make a random message of each type. Most should succeed, and some fail.
var generators = map[string]generator{
	"MsgSend": func(w *world, sender string) pb.Message {
		return &pb.MsgSend{FromAddress: sender, ToAddress: w.anyone(), Amount: w.orToken(w.coins(1))}
	},
	"MsgMultiSend": func(w *world, sender string) pb.Message {
		first, second := w.coins(2), []*pb.Coin{{Denom: "uatom", Amount: "1"}}
		sum := []*pb.Coin{{Denom: "uatom", Amount: fmt.Sprint(must(strconv.Atoi(first[0].Amount)) + 1)}, first[1]}
		outputs := []*pb.Output{{Address: w.anyone(), Coins: first}, {Address: w.anyone(), Coins: second}}
		return &pb.MsgMultiSend{Inputs: []*pb.Input{{Address: sender, Coins: sum}}, Outputs: outputs}
	},
	"MsgGrant": func(w *world, sender string) pb.Message {
		limit := pick(w.workload, []pb.Message{
			&pb.SendAuthorization{SpendLimit: w.coins(1)}, &pb.GenericAuthorization{Msg: pb.TypeSend}, &pb.GenericAuthorization{Msg: "/none"},
		})
		return &pb.MsgGrant{Granter: sender, Grantee: w.partner(), Grant: &pb.Grant{Authorization: pb.PackMsg(limit)}}
	},
	"MsgRevoke": func(w *world, sender string) pb.Message {
		return &pb.MsgRevoke{Granter: sender, Grantee: w.partner(), MsgTypeUrl: pb.TypeSend}
	},
	"MsgExec": func(w *world, sender string) pb.Message {
		inner := pb.PackMsg(&pb.MsgSend{FromAddress: w.partner(), ToAddress: w.anyone(), Amount: w.coins(1)})
		if w.IntN(2) == 0 {
			inner = w.message(sender)
		}
		return &pb.MsgExec{Grantee: sender, Msgs: []*pb.Any{inner}}
	},
	"MsgGrantAllowance": func(w *world, sender string) pb.Message {
		return &pb.MsgGrantAllowance{Granter: sender, Grantee: w.partner(), Allowance: pb.PackMsg(&pb.BasicAllowance{SpendLimit: w.coins(0)})}
	},
	"MsgRevokeAllowance": func(w *world, sender string) pb.Message {
		return &pb.MsgRevokeAllowance{Granter: sender, Grantee: w.partner()}
	},
	"MsgSetDenomMetadata": func(w *world, sender string) pb.Message {
		return &pb.MsgSetDenomMetadata{Authority: sender, Metadata: w.metadata(pick(w.workload, []string{"uatom", "ustake", "wei"}))}
	},

	"MsgCreateDenom": func(w *world, sender string) pb.Message {
		return &pb.MsgCreateDenom{Sender: sender, Subdenom: pick(w.workload, []string{"gold", "gold", "tin", w.word()})}
	},
	"MsgMint": func(w *world, sender string) pb.Message {
		return &pb.MsgMint{Sender: sender, Amount: w.token("50", "50", hugeAmount), MintToAddress: pick(w.workload, []string{"", w.anyone()})}
	},
	"MsgBurn": func(w *world, sender string) pb.Message {
		return &pb.MsgBurn{Sender: sender, Amount: w.token("1", "2", "5000"), BurnFromAddress: pick(w.workload, []string{"", w.partner()})}
	},
	"MsgChangeAdmin": func(w *world, sender string) pb.Message {
		return &pb.MsgChangeAdmin{Sender: sender, Denom: w.token("").Denom, NewAdmin: pick(w.workload, []string{alice, alice, alice, bob})}
	},
	"MsgSetFactoryMetadata": func(w *world, sender string) pb.Message {
		return &pb.MsgSetFactoryMetadata{Sender: sender, Metadata: w.metadata(w.token("").Denom)}
	},
	"MsgSetBeforeSendHook": func(w *world, sender string) pb.Message {
		return &pb.MsgSetBeforeSendHook{Sender: sender, Denom: w.token("").Denom, CosmwasmAddress: pick(w.workload, append(w.hooks(), w.hooks()[0], "", w.contract()))}
	},
	"MsgUpdateFactoryParams": func(w *world, sender string) pb.Message {
		return &pb.MsgUpdateFactoryParams{Authority: sender, Params: &pb.FactoryParams{DenomCreationFee: w.coins(0), DenomCreationGasConsume: w.Uint64N(1e6)}}
	},

	"MsgStoreCode": func(w *world, sender string) pb.Message {
		code := pick(w.workload, [][]byte{sudoPuppet, puppet{}.wasm(), []byte("no code")})
		return &pb.MsgStoreCode{Sender: sender, WasmByteCode: code, InstantiatePermission: pick(w.workload, []*pb.AccessConfig{nil, w.access()})}
	},
	"MsgUpdateInstantiateConfig": func(w *world, sender string) pb.Message {
		return &pb.MsgUpdateInstantiateConfig{Sender: sender, CodeId: w.codeID(), NewInstantiatePermission: w.access()}
	},
	"MsgInstantiateContract": func(w *world, sender string) pb.Message {
		return &pb.MsgInstantiateContract{Sender: sender, Admin: w.anyone(), CodeId: w.codeID(), Label: w.word(), Msg: w.response(""), Funds: w.coins(0)}
	},
	"MsgInstantiateContract2": func(w *world, sender string) pb.Message {
		return &pb.MsgInstantiateContract2{Sender: sender, CodeId: w.codeID(), Label: "l", Msg: w.response(""), Funds: w.coins(0), Salt: []byte(w.word())}
	},
	"MsgExecuteContract": func(w *world, sender string) pb.Message {
		contract := w.contract()
		return &pb.MsgExecuteContract{Sender: sender, Contract: contract, Msg: w.response(contract), Funds: w.orToken(w.coins(0))}
	},
	"MsgMigrateContract": func(w *world, sender string) pb.Message {
		contract := w.contract()
		return &pb.MsgMigrateContract{Sender: sender, Contract: contract, CodeId: pick(w.workload, []uint64{1, 1, 99}), Msg: w.response(contract)}
	},
	"MsgUpdateAdmin": func(w *world, sender string) pb.Message {
		return &pb.MsgUpdateAdmin{Sender: sender, Contract: w.spare(), NewAdmin: stranger(w.IntN(3))}
	},
	"MsgClearAdmin": func(w *world, sender string) pb.Message {
		return &pb.MsgClearAdmin{Sender: sender, Contract: w.spare()}
	},
	"MsgUpdateContractLabel": func(w *world, sender string) pb.Message {
		return &pb.MsgUpdateContractLabel{Sender: sender, Contract: w.contract(), NewLabel: w.word()}
	},
	"MsgSudoContract": func(w *world, sender string) pb.Message {
		contract := w.contract()
		return &pb.MsgSudoContract{Authority: sender, Contract: contract, Msg: w.response(contract)}
	},
	"MsgUpdateParams": func(w *world, sender string) pb.Message {
		return &pb.MsgUpdateParams{Authority: sender, Params: &pb.WasmParams{CodeUploadAccess: w.access(), InstantiateDefaultPermission: w.access().Permission}}
	},
	"MsgPinCodes": func(w *world, sender string) pb.Message {
		return &pb.MsgPinCodes{Authority: sender, CodeIds: []uint64{w.codeID(), pick(w.workload, []uint64{4, 4, 99})}}
	},
	"MsgUnpinCodes": func(w *world, sender string) pb.Message {
		return &pb.MsgUnpinCodes{Authority: sender, CodeIds: []uint64{w.codeID()}}
	},
}

var sudoPuppet = puppet{export: "sudo"}.wasm()

const worldContracts = 40

// world is a chain with codes and contracts, all of them alice's, and a source of transactions for it.
type world struct {
	*workload
	generators map[string]generator
	only       []string // the names of the messages to send, or nil for all
	depth      int
	sent       []string // the type URLs in the last transaction
}

func newWorld(t *testing.T, seed uint64, changes ...func(*testChain)) *world {
	w := &world{workload: &workload{Rand: rand.New(rand.NewPCG(seed, 1)), c: newChain(t, changes...)}, generators: generators}
	setup := slices.Repeat([]tx.Msg{tx.StoreCode{Sender: alice, Wasm: sudoPuppet}}, 4)
	for range worldContracts {
		setup = append(setup, instantiate(1, done, "10uatom,100ustake"))
	}
	hooks := []tx.Msg{
		tx.StoreCode{Sender: alice, Wasm: hook{}.wasm()}, instantiate(5, done, ""),
		tx.StoreCode{Sender: alice, Wasm: hook{track: refuse}.wasm()}, instantiate(6, done, ""),
	}
	second := tx.Signer{Key: devnet.Key(0), Sequence: 1}
	for _, result := range w.c.block(w.c.sign(draft(usualGas, setup...), w.c.signer(alice)), w.c.sign(draft(usualGas, hooks...), second)).Results {
		equal(t, result.Log, "")
	}
	w.sequences[0] = 2
	return w
}

func (w *world) word() string     { return fmt.Sprint("w", w.IntN(20)) }
func (w *world) codeID() uint64   { return 2 + w.Uint64N(2) + 90*(w.Uint64N(8)/7) }
func (w *world) contract() string { return contractAddress(1, 1+w.Uint64N(3)) }

func (w *world) partner() string { return pick(w.workload, []string{alice, bob}) }

// spare is a contract that may lose its admin.
func (w *world) spare() string { return contractAddress(1, 4+w.Uint64N(worldContracts)) }

func (w *world) anyone() string {
	address := pick(w.workload, []string{alice, bob, carol, w.contract(), w.contract(), stranger(w.IntN(3)), feeCollector})
	if w.IntN(6) == 0 {
		return strings.ToUpper(address)
	}
	return address
}

func (w *world) coins(least int) (list []*pb.Coin) {
	for _, denom := range []string{"ustake", "uatom"}[:least+w.IntN(3-least)] {
		list = slices.Insert(list, 0, &pb.Coin{Denom: denom, Amount: pick(w.workload, []string{"1", "2", "3", "4", "5", "5000"})})
	}
	return list
}

func (w *world) hooks() []string {
	return []string{contractAddress(5, worldContracts+1), contractAddress(6, worldContracts+2)}
}

// token is a coin of the factory, with one of the amounts.
func (w *world) token(amounts ...string) *pb.Coin {
	return &pb.Coin{Denom: pick(w.workload, []string{gold, gold, tx.FactoryDenom(alice, "tin"), tx.FactoryDenom(bob, "gold")}), Amount: pick(w.workload, amounts)}
}

func (w *world) orToken(coins []*pb.Coin) []*pb.Coin {
	return pick(w.workload, [][]*pb.Coin{coins, coins, {w.token("1", "2")}})
}

func (w *world) metadata(denom string) *pb.Metadata {
	return &pb.Metadata{Base: denom, Display: denom, Name: w.word(), Symbol: "S", DenomUnits: []*pb.DenomUnit{{Denom: denom}}}
}

func (w *world) access() *pb.AccessConfig {
	return pick(w.workload, []*pb.AccessConfig{{Permission: 1}, {Permission: 3}, {Permission: 3}, {Permission: 3}, {Permission: 4, Addresses: []string{alice}}})
}

// response is what a puppet is to answer: nothing, an error, or submessages of any type, which may burn coins.
func (w *world) response(contract string) []byte {
	if contract == "" || w.depth == 3 || w.IntN(4) == 0 {
		return []byte(pick(w.workload, []string{done, done, done, `{"error":"no"}`}))
	}
	w.depth++
	defer func() { w.depth-- }()
	packed := w.message(contract)
	burn := fmt.Sprintf(`{"bank":{"burn":{"amount":[{"denom":%q,"amount":"2"}]}}}`, pick(w.workload, []string{"uatom", "ustake"}))
	return []byte(sending(
		sub("error", pick(w.workload, []string{burn, sendMsg(w.anyone(), "1", "ustake")})),
		sub(pick(w.workload, []string{"always", "error", "never"}), fmt.Sprintf(`{"any":{"type_url":%q,"value":%q}}`, packed.TypeUrl, b64(packed.Value))),
	))
}

// kinds are the messages in the table that the chain's rules have. Version 1 gets those of 2 as well, to refuse.
func (w *world) kinds() (urls []string) {
	for _, m := range all.Table.Modules {
		for _, kind := range m.Messages {
			if max(w.c.epoch.Rules, 2).Has(kind.Since) {
				urls = append(urls, kind.URL)
			}
		}
	}
	slices.Sort(urls)
	return urls
}

func (w *world) message(sender string) *pb.Any {
	if w.only != nil {
		return pb.PackMsg(w.generators[pick(w.workload, w.only)](w, sender))
	}
	url := pick(w.workload, w.kinds())
	generate := w.generators[string(pb.NewMsg(url).ProtoReflect().Descriptor().Name())]
	if generate == nil {
		w.c.t.Fatalf("%s has no generator", url)
	}
	return pb.PackMsg(generate(w, sender))
}

// next returns a valid transaction, in either sign mode.
func (w *world) next() *Tx {
	for {
		account := w.IntN(5) / 4
		t := draft(pick(w.workload, []uint64{usualGas, usualGas, usualGas, usualGas, 70_000}))
		w.sent = nil
		for range 1 + w.IntN(4)/3 {
			packed := w.message(devnet.Address(account))
			t.Msgs, w.sent = append(t.Msgs, tx.Raw{TypeURL: packed.TypeUrl, Value: packed.Value}), append(w.sent, packed.TypeUrl)
		}
		signer := tx.Signer{Key: devnet.Key(account), Sequence: w.sequences[account], Amino: w.IntN(2) == 0}
		if decoded, err := w.c.rules.Decode(must(t.Sign(devnet.ChainID, signer))); err == nil {
			must(w.c.rules.Verify(decoded))
			w.sequences[account]++
			return decoded
		}
	}
}

func (w *world) txs(count int) (txs []*Tx) {
	for range count {
		txs = append(txs, w.next())
	}
	return txs
}
