package rpc

import (
	"cmp"
	"errors"
	"math"
	"math/big"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/version"
	"github.com/dittochain/ditto/rpc/internal/explorer"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

// The chain's entry in the format of github.com/cosmos/chain-registry.
const (
	chainEntryPath = "/chain.json"
	assetListPath  = "/assetlist.json"

	cosmosCoinType    = 118
	maxAssets         = 100
	maxAssetNameRunes = 60 // the registry's limit
)

var (
	plainHost   = regexp.MustCompile(`^([\w.-]{1,253}|\[[0-9a-fA-F:.]{2,45}\])(:\d{1,5})?$`)
	notInName   = regexp.MustCompile(`-\d+$|[^a-z0-9]`)
	validSymbol = regexp.MustCompile(`[\w.-]`) // the registry wants one such character
)

// registryName is the chain id without its revision, in the letters that the registry allows.
func (s *Server) registryName() string {
	return cmp.Or(notInName.ReplaceAllString(strings.ToLower(s.config.ChainID), ""), "ditto")
}

// priceAtLeast returns a price as the double that wallets will hold, and never spells it below the price.
func priceAtLeast(decimal string) float64 {
	price, ok := new(big.Rat).SetString(decimal)
	if !ok {
		return 0
	}
	nearest, _ := price.Float64()
	if spelled, ok := new(big.Rat).SetString(strconv.FormatFloat(nearest, 'f', -1, 64)); ok && spelled.Cmp(price) < 0 {
		return math.Nextafter(nearest, math.Inf(1))
	}
	return nearest
}

// serveChainEntry names the node as the client did, since a node does not know its public address. That is
// the client's own text, so no cache may hand it to another.
func (s *Server) serveChainEntry(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if !plainHost.MatchString(r.Host) {
		s.failREST(w, invalid("the Host header must be a name or an IP address, with or without a port"))
		return
	}
	url := "http://" + r.Host
	if first, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Proto"), ","); strings.EqualFold(strings.TrimSpace(first), "https") {
		url = "https://" + r.Host
	}
	at := func(address string) []jsontext.Object { return []jsontext.Object{{"address": address}} }
	// A higher fee buys nothing, so every step is the minimum.
	price := priceAtLeast(s.epoch(s.backend.Status().Epoch).Params.MinGasPrice)
	entry := jsontext.Object{
		"$schema": "../chain.schema.json", "chain_name": s.registryName(), "chain_type": "cosmos", "status": "live",
		"chain_id": s.config.ChainID, "pretty_name": s.config.ChainID, "bech32_prefix": s.config.Prefix,
		"daemon_name": "dittod", "key_algos": []string{"secp256k1"}, "slip44": cosmosCoinType,
		"fees": jsontext.Object{"fee_tokens": []jsontext.Object{{
			"denom": s.config.Denom, "fixed_min_gas_price": price, "low_gas_price": price, "average_gas_price": price, "high_gas_price": price,
		}}},
		"codebase": jsontext.Object{"recommended_version": version.Number, "cosmwasm": jsontext.Object{"enabled": true}},
		"apis": jsontext.Object{
			"rpc": at(url), "rest": at(url), "grpc": at(r.Host), "grpc-web": at(url), "wss": at("ws" + strings.TrimPrefix(url, "http") + "/websocket"),
		},
	}
	if s.config.Dev != nil {
		entry["network_type"] = "devnet"
	}
	if page := url + explorer.Path + "/"; !s.config.NoExplorer {
		entry["explorers"] = []jsontext.Object{{
			"kind": "ditto", "url": page,
			"tx_page": page + "#/tx/${txHash}", "account_page": page + "#/account/${accountAddress}", "block_page": page + "#/block/${blockHeight}",
		}}
	}
	s.respond(w, func(out *jsontext.Writer, _ *turn) { jsonrpc.ValueOf(entry)(out) })
}

func (s *Server) serveAssetList(w http.ResponseWriter, r *http.Request) {
	c := s.newCall(r.Context(), jsonrpc.Request{}, nil)
	defer c.memory.release()
	listed, err := s.listedDenoms(c)
	if err != nil {
		s.failREST(w, err)
		return
	}
	assets := make([]jsontext.Object, len(listed))
	for i, metadata := range listed {
		assets[i] = registryAsset(metadata)
	}
	list := jsontext.Object{"$schema": "../assetlist.schema.json", "chain_name": s.registryName(), "assets": assets}
	s.respond(w, func(out *jsontext.Writer, _ *turn) { jsonrpc.ValueOf(list)(out) })
}

// listedDenoms returns the fee denom, and then the others that have metadata. It passes over the token factory's,
// where anyone could take the fee denom's symbol or crowd out the rest.
func (s *Server) listedDenoms(c *call) ([]*pb.Metadata, error) {
	var fee pb.QueryDenomMetadataResponse
	r := stateReader{server: s, call: c}
	// The chain refuses if there is no metadata, or if its rules know none.
	optional := func(path string, request, response pb.Message) {
		r.ask(path, request, response)
		if _, refused := errors.AsType[*chain.Error](r.err); refused {
			r.err = nil
		}
	}
	denom := s.config.Denom
	optional(pb.PathDenomMetadata, &pb.QueryDenomMetadataRequest{Denom: denom}, &fee)
	// Decimals are never guessed from a name: a wrong guess would have users send a million times too much.
	listed := []*pb.Metadata{cmp.Or(fee.Metadata, &pb.Metadata{Base: denom, Display: denom, Name: denom, DenomUnits: []*pb.DenomUnit{{Denom: denom}}})}
	for _, span := range []struct{ from, before string }{{"", "factory/"}, {"factory0", "\xff"}} { // "0" follows "/"
		var page pb.QueryDenomsMetadataResponse
		optional(pb.PathDenomsMetadata, &pb.QueryDenomsMetadataRequest{Pagination: &pb.PageRequest{Key: []byte(span.from), Limit: maxAssets}}, &page)
		for _, metadata := range page.Metadatas {
			if metadata.Base < span.before && metadata.Base != denom && len(listed) < maxAssets {
				listed = append(listed, metadata)
			}
		}
	}
	return listed, r.err
}

func registryAsset(m *pb.Metadata) jsontext.Object {
	units := make([]jsontext.Object, len(m.DenomUnits))
	for i, unit := range m.DenomUnits {
		if units[i] = (jsontext.Object{"denom": unit.Denom, "exponent": unit.Exponent}); len(unit.Aliases) > 0 {
			units[i]["aliases"] = unit.Aliases
		}
	}
	name := []rune(m.Name)
	asset := jsontext.Object{
		"type_asset": "sdk.coin", "base": m.Base, "display": m.Display, "denom_units": units,
		"name": string(name[:min(len(name), maxAssetNameRunes)]), "symbol": m.Display,
	}
	if validSymbol.MatchString(m.Symbol) {
		asset["symbol"] = m.Symbol
	}
	if m.Description != "" {
		asset["description"] = m.Description
	}
	return asset
}
