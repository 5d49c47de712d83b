package rpc

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"connectrpc.com/connect"

	"github.com/dittochain/ditto/internal/format/pb"
)

// absent lists what wasmd answers and Ditto cannot, by how its paths start in gRPC and REST.
var absent = []struct {
	reason   string
	prefixes []string
}{
	{"every account has the number 0, so a number names no account", []string{
		"/cosmos.auth.v1beta1.Query/AccountAddressByID", "/cosmos/auth/v1beta1/address_by_id/",
	}},
	{"no node takes amino's binary form: sign the amino JSON, and send the transaction as protobuf", []string{
		"/cosmos.tx.v1beta1.Service/TxEncodeAmino", "/cosmos.tx.v1beta1.Service/TxDecodeAmino",
		"/cosmos/tx/v1beta1/encode/amino", "/cosmos/tx/v1beta1/decode/amino",
	}},
	{"the state is not in the Cosmos SDK's stores: ask a module's query, or ditto_prove_key for a proof", []string{"/store/", "store/"}},
	{"simulate on the path " + pb.PathSimulate, []string{"/app/simulate", "app/simulate"}},
}

func whyAbsent(path string) string {
	for _, a := range absent {
		if slices.ContainsFunc(a.prefixes, func(prefix string) bool { return strings.HasPrefix(path, prefix) }) {
			return a.reason
		}
	}
	return ""
}

func unimplemented(r *http.Request) error {
	reason := cmp.Or(whyAbsent(r.URL.Path), "/openapi.json and gRPC reflection list what there is")
	return connect.NewError(connect.CodeUnimplemented, fmt.Errorf("there is no %s %.200q: %s", r.Method, r.URL.Path, reason))
}
