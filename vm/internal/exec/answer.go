package exec

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// systemError is a CosmWasm SystemError, in JSON: the chain could not put the query to anyone.
type systemError []byte

func (e systemError) Error() string { return string(e) }

func quote(text string) []byte { return abi.AppendString(nil, text) }

// answer replies to a contract's query with a SystemResult in JSON.
func (r *Runner) answer(request []byte) ([]byte, error) {
	if err := r.charge(price.Query+price.JSON(request), "contract sub-query"); err != nil {
		return nil, err
	}
	var data []byte
	q, err := abi.ParseQuery(request)
	if err != nil {
		err = systemError(fmt.Appendf(nil, `{"invalid_request":{"error":%s,"request":%s}}`, quote(err.Error()), abi.AppendBinary(nil, request)))
	} else {
		data, err = r.route(&q)
	}
	var (
		result []byte
		paid   int
	)
	switch failure := fault.As(err); {
	case err == nil:
		paid = base64Bytes(data)
		if err := r.chargeAnswer(paid); err != nil {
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
	return result, r.chargeAnswer(len(result) - paid)
}

func (r *Runner) chargeAnswer(size int) error {
	return r.charge(price.AnswerByte*uint64(size), "contract sub-query")
}

func base64Bytes(data []byte) int { return base64.StdEncoding.EncodedLen(len(data)) }

// fixedAnswers are those of a chain that has no validators to stake with, and no metadata.
var fixedAnswers = map[[2]string]string{
	{"bank", "all_denom_metadata"}:               `{"metadata":[]}`,
	{"staking", "all_validators"}:                `{"validators":[]}`,
	{"staking", "validator"}:                     `{"validator":null}`,
	{"staking", "all_delegations"}:               `{"delegations":[]}`,
	{"staking", "delegation"}:                    `{}`,
	{"distribution", "delegation_rewards"}:       `{"rewards":[]}`,
	{"distribution", "delegation_total_rewards"}: `{"rewards":[],"total":[]}`,
	{"distribution", "delegator_validators"}:     `{"validators":[]}`,
}

// addressedAnswers are to the queries about one address.
var addressedAnswers map[[2]string]func(*Runner, txn.Address, *abi.Request) ([]byte, error)

func init() { // a smart query leads back here, which an initializer may not
	addressedAnswers = map[[2]string]func(*Runner, txn.Address, *abi.Request) ([]byte, error){
		{"bank", "balance"}:       (*Runner).answerBalance,
		{"bank", "all_balances"}:  (*Runner).answerAllBalances,
		{"wasm", "smart"}:         (*Runner).answerSmart,
		{"wasm", "raw"}:           (*Runner).answerRaw,
		{"wasm", "raw_range"}:     (*Runner).answerRawRange,
		{"wasm", "contract_info"}: (*Runner).answerContractInfo,

		{"distribution", "delegator_withdraw_address"}: (*Runner).answerWithdrawAddress,
	}
}

func (r *Runner) route(q *abi.Request) ([]byte, error) {
	name := [2]string{q.Module, q.Variant}
	if answer, ok := addressedAnswers[name]; ok {
		raw, err := tx.DecodeAddress(r.Prefix, q.Address)
		if err != nil {
			return nil, fault.InvalidAddress.New("%v", err)
		}
		return answer(r, txn.Address{Text: q.Address, Raw: raw}, q)
	}
	if answer, ok := fixedAnswers[name]; ok {
		return []byte(answer), nil
	}
	switch name {
	case [2]string{"bank", "supply"}:
		return amountAnswer(r.Supply(q.Denom)), nil
	case [2]string{"bank", "denom_metadata"}:
		return nil, fault.NotFound.New("denom metadata")
	case [2]string{"wasm", "code_info"}:
		return r.answerCodeInfo(q.CodeID)
	case [2]string{"staking", "bonded_denom"}:
		return fmt.Appendf(nil, `{"denom":%s}`, quote(r.Denom)), nil
	}
	return nil, systemError(fmt.Appendf(nil, `{"unsupported_request":{"kind":%s}}`, quote(unsupportedKind(q))))
}

// unsupportedKind names a query, in wasmd's words for those that it refuses too.
func unsupportedKind(q *abi.Request) string {
	switch q.Module {
	case "stargate":
		return "Stargate queries are disabled on this chain"
	case "grpc":
		return "gRPC queries are disabled on this chain"
	}
	return q.Name()
}

func amountAnswer(coin tx.Coin) []byte {
	return append(abi.AppendCoin([]byte(`{"amount":`), coin), '}')
}

func (r *Runner) answerBalance(address txn.Address, q *abi.Request) ([]byte, error) {
	return amountAnswer(r.Balance(address.Raw, q.Denom)), nil
}

func (r *Runner) answerAllBalances(address txn.Address, _ *abi.Request) ([]byte, error) {
	coins, err := r.AllBalances(address.Raw)
	return append(abi.AppendList([]byte(`{"amount":`), coins, abi.AppendCoin), '}'), err
}

func (r *Runner) answerWithdrawAddress(address txn.Address, _ *abi.Request) ([]byte, error) {
	return fmt.Appendf(nil, `{"withdraw_address":%s}`, quote(address.Text)), nil
}

func (r *Runner) answerSmart(address txn.Address, q *abi.Request) ([]byte, error) {
	if !json.Valid(q.Data) {
		return nil, fault.Invalid.New("json msg")
	}
	return r.Smart(address, q.Data)
}

func (r *Runner) answerRaw(address txn.Address, q *abi.Request) ([]byte, error) {
	value, _, err := r.readStorage(address.Raw, q.Data)
	return value, err
}

func (r *Runner) answerRawRange(address txn.Address, q *abi.Request) ([]byte, error) {
	if q.Order != "ascending" && q.Order != "descending" {
		return nil, fault.InvalidRequest.New("unknown order")
	}
	var (
		answer, nextKey = []byte(`{"data":[`), []byte("null")
		count           uint64
		unpaid          error
	)
	start, end, prefixBytes := storageRange(address.Raw, q.Start, q.End)
	err := r.scan(start, end, q.Order == "descending", func(e kv.Entry) bool {
		key := []byte(e.Key[prefixBytes:])
		if count == q.Limit {
			nextKey = abi.AppendBinary(nil, key)
			return false
		}
		if unpaid = r.chargeAnswer(base64Bytes(key) + base64Bytes(e.Value)); unpaid != nil {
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

func (r *Runner) answerContractInfo(address txn.Address, _ *abi.Request) ([]byte, error) {
	contract, exists := r.Contract(address.Raw)
	if !exists {
		return nil, NoSuchContract(address.Text)
	}
	answer := fmt.Appendf(nil, `{"code_id":%d,"creator":%s`, contract.CodeID, quote(contract.Creator))
	if contract.Admin != "" {
		answer = fmt.Appendf(answer, `,"admin":%s`, quote(contract.Admin))
	}
	return append(answer, `,"pinned":false}`...), nil
}

func (r *Runner) answerCodeInfo(id uint64) ([]byte, error) {
	if id == 0 {
		return nil, fault.Empty.New("code id")
	}
	code, exists := r.Code(id)
	if !exists {
		return nil, NoSuchCode(id)
	}
	return fmt.Appendf(nil, `{"code_id":%d,"creator":%s,"checksum":"%x"}`, id, quote(code.Creator), code.Checksum[:]), nil
}
