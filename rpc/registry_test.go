package rpc

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
)

var chainRegistry = flag.String("chain-registry", "", "a clone of cosmos/chain-registry, for its schemas")

// bankNode is a chain with denom metadata.
type bankNode struct {
	fakeNode
	metadata []*pb.Metadata
	failure  error
}

func (n *bankNode) Query(_ context.Context, path string, data []byte, _ uint64) ([]byte, uint64, error) {
	if n.failure != nil || path == pb.PathDenomsMetadata {
		var request pb.QueryDenomsMetadataRequest
		_ = request.UnmarshalVT(data) // with a failure, it may be any request
		page := slices.DeleteFunc(slices.Clone(n.metadata), func(m *pb.Metadata) bool { return m.Base < string(request.Pagination.GetKey()) })
		page = page[:min(len(page), int(request.Pagination.GetLimit()))]
		return pb.Marshal(&pb.QueryDenomsMetadataResponse{Metadatas: page}), 1, n.failure
	}
	var request pb.QueryDenomMetadataRequest
	err := request.UnmarshalVT(data)
	for _, m := range n.metadata {
		if m.Base == request.Denom {
			return pb.Marshal(&pb.QueryDenomMetadataResponse{Metadata: m}), 1, err
		}
	}
	return nil, 1, &chain.Error{Codespace: "sdk", Code: codeNoKey, Log: "not found"}
}

// deadlineless is a recorder on which the server can set its deadlines.
type deadlineless struct{ *httptest.ResponseRecorder }

func (deadlineless) SetWriteDeadline(time.Time) error { return nil }

func (n *bankNode) serve(config Config, path, host, forwardedProto string) *httptest.ResponseRecorder {
	config.ChainID, config.Prefix, config.Denom = "My_Chain.x-12", "my", "ustake"
	r, w := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	r.Host = host
	r.Header.Set("X-Forwarded-Proto", forwardedProto)
	NewServer(config, n, n).http.Handler.ServeHTTP(deadlineless{w}, r)
	return w
}

var testMetadata = []*pb.Metadata{
	{Base: "aodd", Display: "aodd", Name: strings.Repeat("é", 61), Symbol: "₮", DenomUnits: []*pb.DenomUnit{{Denom: "aodd"}}},
	{
		Base: "ustake", Display: "stake", Name: "Stake", Symbol: "STAKE", Description: `<"fees">`,
		DenomUnits: []*pb.DenomUnit{{Denom: "ustake", Aliases: []string{"micro"}}, {Denom: "stake", Exponent: 6}},
	},
}

func wantFields(t *testing.T, w *httptest.ResponseRecorder, fields string) {
	t.Helper()
	var got, want map[string]any
	if err := errors.Join(json.Unmarshal(w.Body.Bytes(), &got), json.Unmarshal([]byte(fields), &want)); err != nil {
		t.Fatal(err, w.Body)
	}
	for name, value := range want {
		if !reflect.DeepEqual(got[name], value) {
			t.Errorf("%s is %v, want %v", name, got[name], value)
		}
	}
}

func TestChainEntryNamesTheNodeAsTheClientDid(t *testing.T) {
	n := new(bankNode)
	w := n.serve(Config{NoExplorer: true}, chainEntryPath, "[::1]:8443", "https, http")
	wantFields(t, w, `{"chain_name": "mychainx", "chain_id": "My_Chain.x-12", "bech32_prefix": "my", "explorers": null, "network_type": null,
		"fees": {"fee_tokens": [{"denom": "ustake", "fixed_min_gas_price": 0.025, "low_gas_price": 0.025, "average_gas_price": 0.025, "high_gas_price": 0.025}]},
		"apis": {"rpc": [{"address": "https://[::1]:8443"}], "rest": [{"address": "https://[::1]:8443"}], "grpc": [{"address": "[::1]:8443"}],
			"grpc-web": [{"address": "https://[::1]:8443"}], "wss": [{"address": "wss://[::1]:8443/websocket"}]}}`)
	if w.Header().Get("Cache-Control") != "no-store" {
		t.Error("a cache may give one client's Host to another")
	}
	if body := n.serve(Config{}, chainEntryPath, "node.example", "javascript").Body.String(); !strings.Contains(body, `"http://node.example/explorer/#/tx/${txHash}"`) {
		t.Error(body)
	}
	for _, host := range []string{"", "a@node.example", "node.example/path", `node"example`, "${txHash}", "node.example:port", "node.example\n", strings.Repeat("a", 254)} {
		if w := n.serve(Config{}, chainEntryPath, host, ""); w.Code != http.StatusBadRequest || !strings.Contains(w.Body.String(), "Host header") {
			t.Errorf("%q: %d %s", host, w.Code, w.Body)
		}
	}
}

func TestAssetListStartsWithTheFeeDenomAndUsesMetadata(t *testing.T) {
	list := func(n *bankNode) *httptest.ResponseRecorder { return n.serve(Config{}, assetListPath, "localhost", "") }
	wantFields(t, list(&bankNode{metadata: testMetadata}), `{"chain_name": "mychainx", "assets": [
		{"type_asset": "sdk.coin", "base": "ustake", "display": "stake", "name": "Stake", "symbol": "STAKE", "description": "<\"fees\">",
			"denom_units": [{"denom": "ustake", "exponent": 0, "aliases": ["micro"]}, {"denom": "stake", "exponent": 6}]},
		{"type_asset": "sdk.coin", "base": "aodd", "display": "aodd", "name": "`+strings.Repeat("é", 60)+`", "symbol": "aodd",
			"denom_units": [{"denom": "aodd", "exponent": 0}]}]}`)
	for _, n := range []*bankNode{{}, {failure: &chain.Error{Codespace: "sdk", Code: 6, Log: "unknown query path"}}} {
		wantFields(t, list(n), `{"assets": [{"type_asset": "sdk.coin", "base": "ustake", "display": "ustake", "name": "ustake", "symbol": "ustake",
			"denom_units": [{"denom": "ustake", "exponent": 0}]}]}`)
	}
	if w := list(&bankNode{metadata: testMetadata, failure: errors.New("the disk failed")}); w.Code != http.StatusInternalServerError {
		t.Errorf("a failure passes for a chain without metadata: %s", w.Body)
	}
}

func TestAssetListPassesOverTheTokenFactory(t *testing.T) {
	imitations := slices.Repeat([]*pb.Metadata{{Base: "factory/someone/ustake", Symbol: "STAKE"}}, 2*maxAssets)
	n := &bankNode{metadata: slices.Concat(testMetadata[:1], imitations, []*pb.Metadata{{Base: "ugold"}})}
	var list struct{ Assets []struct{ Base string } }
	err := json.Unmarshal(n.serve(Config{}, assetListPath, "localhost", "").Body.Bytes(), &list)
	if want := []struct{ Base string }{{"ustake"}, {"aodd"}, {"ugold"}}; err != nil || !slices.Equal(list.Assets, want) {
		t.Error(list, err)
	}
}

func TestAPriceIsNeverSpelledBelowTheMinimum(t *testing.T) {
	for price, want := range map[string]string{"0": "0", "0.025": "0.025", ".5": "0.5", "010.": "10", "010": "10", "1.000000000000000001": "1.0000000000000002"} {
		if got := string(must(json.Marshal(priceAtLeast(price)))); got != want {
			t.Errorf("%s became %s, want %s", price, got, want)
		}
	}
}

func TestRegistrySchemasAcceptTheEntry(t *testing.T) {
	if *chainRegistry == "" {
		t.Skip("see make registry")
	}
	for _, path := range []string{chainEntryPath, assetListPath} {
		schema := must(jsonschema.NewCompiler().Compile(filepath.Join(*chainRegistry, strings.Replace(path, ".json", ".schema.json", 1))))
		for _, n := range []*bankNode{{}, {metadata: testMetadata}} {
			w := n.serve(Config{Dev: new(countingNetwork)}, path, "localhost:26657", "")
			if err := schema.Validate(must(jsonschema.UnmarshalJSON(w.Body))); err != nil {
				t.Error(err)
			}
		}
	}
}
