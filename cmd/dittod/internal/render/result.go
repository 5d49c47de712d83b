package render

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/sdk/client"
)

func decimal(n uint64) string { return strconv.FormatUint(n, 10) }

// Summary returns what a person wants to know of a result. A height of 0 means that it has not run yet.
func Summary(r *client.Result) Object {
	out := Object{"txhash": r.Hash, "code": 0}
	if r.Height > 0 {
		out["height"], out["gas_wanted"], out["gas_used"] = decimal(r.Height), decimal(r.GasWanted), decimal(r.GasUsed)
	}
	if r.Failure != nil {
		out["code"], out["codespace"], out["raw_log"] = r.Failure.Code, r.Failure.Codespace, r.Failure.Log
	}
	if responses := r.Responses(); len(responses) == 1 && responses[0].CodeID != 0 {
		out["code_id"] = decimal(responses[0].CodeID)
	} else if len(responses) == 1 && responses[0].Contract != "" {
		out["contract_address"] = responses[0].Contract
	}
	if denom := r.Attribute("create_denom", "new_token_denom"); denom != "" {
		out["new_token_denom"] = denom
	}
	return out
}

// TxResponse returns the Summary within all the fields that wasmd prints after a broadcast.
func TxResponse(r *client.Result) Object {
	events := make([]Object, len(r.Events))
	for i, event := range r.Events {
		attributes := make([]Object, len(event.Attributes))
		for j, attribute := range event.Attributes {
			attributes[j] = Object{"key": attribute.Key, "value": attribute.Value, "index": true}
		}
		events[i] = Object{"type": event.Type, "attributes": attributes}
	}
	out := Object{
		"height": "0", "codespace": "", "data": fmt.Sprintf("%X", r.Data), "raw_log": "", "logs": []any{}, "info": "",
		"gas_wanted": "0", "gas_used": "0", "tx": nil, "timestamp": "", "events": events,
	}
	maps.Copy(out, Summary(r))
	return out
}

// Executed returns the TxResponse with the transaction and its block's time.
func Executed(r *client.Result, at time.Time) Object {
	out := TxResponse(r)
	out["tx"], out["timestamp"] = Tx(r.Tx), at.UTC().Format(time.RFC3339)
	return out
}

// Block returns a block as `watch` prints it in JSON.
func Block(block *client.Block) Object {
	txs := make([]Object, len(block.Txs))
	for i, result := range block.Txs {
		txs[i] = Executed(result, block.Time)
	}
	return Object{"height": decimal(block.Height), "time": block.Time, "hash": block.Hash, "txs": txs}
}

// maxListed is how many of a block's transactions BlockLines shows.
const maxListed = 20

// BlockLines returns a line for the block and one for each of its first transactions.
func BlockLines(block *client.Block) string {
	lines := []string{fmt.Sprintf("block %d  %s  %d tx", block.Height, block.Time.UTC().Format("2006-01-02 15:04:05.000"), len(block.Txs))}
	for _, result := range block.Txs[:min(len(block.Txs), maxListed)] {
		outcome := "ok"
		if result.Failure != nil {
			outcome = fmt.Sprintf("failed: %.200s", result.Failure.Log)
		}
		lines = append(lines, textfile.Printable(fmt.Sprintf("  %s  %s  %s", result.Hash, kinds(result.Tx), outcome)))
	}
	if more := len(block.Txs) - maxListed; more > 0 {
		lines = append(lines, fmt.Sprintf("  and %d more; --output json shows them all", more))
	}
	return strings.Join(lines, "\n") + "\n"
}

// kinds names a transaction's first message and counts the others.
func kinds(encoded []byte) string {
	body, _, _ := decodeTx(encoded)
	msgs := body.GetMessages()
	if len(msgs) == 0 {
		return "?"
	}
	name := msgs[0].TypeUrl[strings.LastIndexByte(msgs[0].TypeUrl, '.')+1:]
	if len(msgs) > 1 {
		name += fmt.Sprintf(" +%d", len(msgs)-1)
	}
	return name
}

// Tx returns a transaction in full, or nil if it does not decode.
func Tx(encoded []byte) Object {
	body, auth, signatures := decodeTx(encoded)
	if body == nil {
		return nil
	}
	return Object{"@type": "/cosmos.tx.v1beta1.Tx", "body": Proto(body), "auth_info": Proto(auth), "signatures": signatures}
}

func decodeTx(encoded []byte) (*pb.TxBody, *pb.AuthInfo, [][]byte) {
	raw, body, auth := new(pb.TxRaw), new(pb.TxBody), new(pb.AuthInfo)
	if raw.UnmarshalVT(encoded) != nil || body.UnmarshalVT(raw.BodyBytes) != nil || auth.UnmarshalVT(raw.AuthInfoBytes) != nil {
		return nil, nil, nil
	}
	return body, auth, raw.Signatures
}
