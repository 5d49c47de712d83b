// Package testexport makes a small export in wasmd's form, with something of every kind in it.
package testexport

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"strings"
	"text/template"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

// Height is the sample's initial height.
const Height = 1_000_003

var (
	//go:embed sample.json.tmpl
	source string

	// Contract runs the sample's one code, and has the storage of a queue that holds 20 and 1.
	Contract = tx.EncodeAddress(devnet.Prefix, tx.ContractAddress(2, 4))
)

// Multisig returns the account of the development keys 3 and 4, which needs both.
func Multisig() *tx.Multisig {
	return &tx.Multisig{Threshold: 2, Members: []tx.Member{{PublicKey: devnet.Key(3).PublicKey()}, {PublicKey: devnet.Key(4).PublicKey()}}}
}

// Named returns the address of a module, or any other that the sample derives from a name.
func Named(name string) string { return tx.EncodeAddress(devnet.Prefix, schema.ModuleAddress(name)) }

// Sample returns the export of the chain old-1, on which the development keys 0 to 2 have accounts and key 2 ran the validator.
func Sample(code []byte) string {
	encode, hash, operator := base64.StdEncoding.EncodeToString, sha256.Sum256(code), tx.AccountAddress(devnet.Key(2).PublicKey())
	key := func(i int) string {
		return fmt.Sprintf(`{"@type": "/cosmos.crypto.secp256k1.PubKey", "key": %q}`, encode(devnet.Key(i).PublicKey()))
	}
	sample := template.Must(template.New("").Funcs(template.FuncMap{"dev": devnet.Address, "named": Named, "key": key}).Parse(source))
	var text strings.Builder
	err := sample.Execute(&text, map[string]any{
		"Height": Height, "Contract": Contract, "Code": encode(code), "Hash": encode(hash[:]),
		"Multisig": Multisig().Address(devnet.Prefix), "Operator": tx.EncodeAddress(devnet.Prefix+"valoper", operator[:]),
		"Modules": []string{"fee_collector", "bonded_tokens_pool", "not_bonded_tokens_pool", "distribution", "gov", "mint"},
	})
	if err != nil {
		panic(err)
	}
	return text.String()
}
