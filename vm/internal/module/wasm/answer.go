package wasm

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
)

// systemError is a CosmWasm SystemError, in JSON: the chain could not put the query to anyone.
type systemError []byte

func (e systemError) Error() string { return string(e) }

func unsupported(kind string) error {
	return systemError(fmt.Appendf(nil, `{"unsupported_request":{"kind":%s}}`, quote(kind)))
}

func quote(text string) []byte { return abi.AppendString(nil, text) }

// answer replies to a contract's query with a SystemResult in JSON.
func (k *Keeper) answer(request []byte) ([]byte, error) {
	if err := k.Spend(price.Query+price.JSON(request), "contract sub-query"); err != nil {
		return nil, err
	}
	var data []byte
	q, err := abi.ParseQuery(request, k.Terms.Rules)
	if err != nil {
		err = systemError(fmt.Appendf(nil, `{"invalid_request":{"error":%s,"request":%s}}`, quote(err.Error()), abi.AppendBinary(nil, request)))
	} else {
		data, err = k.route(&q)
	}
	var (
		result []byte
		paid   int
	)
	switch failure := fault.As(err); {
	case err == nil:
		paid = base64Bytes(data)
		if err := k.ChargeAnswer(paid); err != nil {
			return nil, err
		}
		result = append(abi.AppendBinary([]byte(`{"ok":{"ok":`), data), "}}"...)
	case fault.NoSuchContract.Is(err):
		result = fmt.Appendf(nil, `{"error":{"no_such_contract":{"addr":%s}}}`, quote(q.Address))
	case fault.NoSuchCode.Is(err):
		result = fmt.Appendf(nil, `{"error":{"no_such_code":{"code_id":%d}}}`, q.CodeID)
	case failure != nil:
		result = fmt.Appendf(nil, `{"ok":{"error":%s}}`, quote(failure.Redacted()))
	default:
		system, ok := errors.AsType[systemError](err)
		if !ok {
			return nil, err
		}
		result = fmt.Appendf(nil, `{"error":%s}`, []byte(system))
	}
	// A query that ran out of gas has left none for this, so the caller ends too.
	return result, k.ChargeAnswer(len(result) - paid)
}

func base64Bytes(data []byte) int { return base64.StdEncoding.EncodedLen(len(data)) }

// fixedAnswers are those of a chain that has no validators to stake with.
var fixedAnswers = map[module.Variant]string{
	{"staking", "all_validators"}:                `{"validators":[]}`,
	{"staking", "validator"}:                     `{"validator":null}`,
	{"staking", "all_delegations"}:               `{"delegations":[]}`,
	{"staking", "delegation"}:                    `{}`,
	{"distribution", "delegation_rewards"}:       `{"rewards":[]}`,
	{"distribution", "delegation_total_rewards"}: `{"rewards":[],"total":[]}`,
	{"distribution", "delegator_validators"}:     `{"validators":[]}`,
}

func (k *Keeper) route(q *abi.Request) ([]byte, error) {
	if answer := k.Table.Answer(q); answer != nil {
		return answer(k.Context, q)
	}
	if k.IsCustom(q) {
		if data, known, err := k.AnswerCustom(q); known {
			return data, err
		}
	}
	if answer, ok := fixedAnswers[module.Variant{q.Module, q.Variant}]; ok {
		return []byte(answer), nil
	}
	if (q.Module == "grpc" || q.Module == "stargate") && k.Has(rules.GRPCQueries) {
		return k.answerGRPC(q)
	}
	if !k.Has(rules.WasmdBoundary) {
		return nil, unsupported(cmp.Or(firstRefusals[q.Module], q.Name()))
	}
	if answer, ok := ibcAnswers[q.Name()]; ok {
		return []byte(answer), nil
	}
	if kind, ok := refusals[q.Module]; ok {
		return nil, unsupported(kind)
	}
	return nil, systemError(`{"unknown":{}}`)
}

// ibcAnswers are those of a contract without a port, on a chain without channels.
var ibcAnswers = map[string]string{"ibc.port_id": `{"port_id":""}`, "ibc.list_channels": `{"channels":[]}`, "ibc.channel": `{}`}

// What wasmd calls the queries that it refuses. The first rules have its words for two kinds.
var (
	refusals = map[string]string{
		"bank": "unknown BankQuery variant", "wasm": "unknown WasmQuery variant", "ibc": "unknown IBCQuery variant",
		"staking": "unknown Staking variant", "distribution": "unknown distribution query", "custom": "custom",
	}
	firstRefusals = map[string]string{"stargate": "Stargate queries are disabled on this chain", "grpc": "gRPC queries are disabled on this chain"}
)

func (k *Keeper) answerBondedDenom(*abi.Request) ([]byte, error) {
	return fmt.Appendf(nil, `{"denom":%s}`, quote(k.Denom)), nil
}

func (k *Keeper) answerWithdrawAddress(address module.Address, _ *abi.Request) ([]byte, error) {
	return fmt.Appendf(nil, `{"withdraw_address":%s}`, quote(address.Text)), nil
}

func (k *Keeper) answerSmart(address module.Address, q *abi.Request) ([]byte, error) {
	if !json.Valid(q.Data) {
		return nil, fault.Invalid.New("json msg")
	}
	return k.Smart(address, q.Data)
}

func (k *Keeper) answerRaw(address module.Address, q *abi.Request) ([]byte, error) {
	value, _, err := k.readStorage(address.Raw, q.Data)
	return value, err
}

func (k *Keeper) answerRawRange(address module.Address, q *abi.Request) ([]byte, error) {
	if q.Order != "ascending" && q.Order != "descending" {
		return nil, fault.InvalidRequest.New("unknown order")
	}
	var (
		answer, nextKey = []byte(`{"data":[`), []byte("null")
		count           uint64
		unpaid          error
	)
	start, end, prefixBytes := storageRange(address.Raw, q.Start, q.End)
	err := k.Scan(start, end, q.Order == "descending", func(e kv.Entry) bool {
		key := []byte(e.Key[prefixBytes:])
		if count == q.Limit {
			nextKey = abi.AppendBinary(nil, key)
			return false
		}
		if unpaid = k.ChargeAnswer(base64Bytes(key) + base64Bytes(e.Value)); unpaid != nil {
			return false
		}
		if count++; count > 1 {
			answer = append(answer, ',')
		}
		answer = abi.AppendList(answer, [][]byte{key, e.Value}, abi.AppendBinary)
		return true
	})
	if err := cmp.Or(err, unpaid); err != nil {
		return nil, err
	}
	return fmt.Appendf(answer, `],"next_key":%s}`, nextKey), nil
}

func (k *Keeper) answerContractInfo(address module.Address, _ *abi.Request) ([]byte, error) {
	contract, exists := k.contractAt(address.Raw)
	if !exists {
		return nil, noSuchContract(address.Text)
	}
	answer := fmt.Appendf(nil, `{"code_id":%d,"creator":%s`, contract.CodeID, quote(contract.Creator))
	if contract.Admin != "" {
		answer = fmt.Appendf(answer, `,"admin":%s`, quote(contract.Admin))
	}
	return fmt.Appendf(answer, `,"pinned":%t}`, k.pinned(contract.CodeID)), nil
}

func (k *Keeper) answerCodeInfo(q *abi.Request) ([]byte, error) {
	id := q.CodeID
	if id == 0 {
		return nil, fault.Empty.New("code id")
	}
	code, exists := k.codeOf(id)
	if !exists {
		return nil, noSuchCode(id)
	}
	return fmt.Appendf(nil, `{"code_id":%d,"creator":%s,"checksum":"%x"}`, id, quote(code.Creator), code.Checksum[:]), nil
}
