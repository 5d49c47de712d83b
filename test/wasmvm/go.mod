// The path lies under vm so that these tests may import its internal packages.
module github.com/dittochain/ditto/vm/wasmvmtest

go 1.26.8

require (
	github.com/CosmWasm/wasmvm/v3 v3.0.10
	github.com/decred/dcrd/dcrec/secp256k1/v4 v4.4.1
	github.com/dittochain/ditto v0.0.0
)

require (
	filippo.io/edwards25519 v1.2.0 // indirect
	github.com/bits-and-blooms/bitset v1.26.0 // indirect
	github.com/consensys/gnark-crypto v0.22.0 // indirect
	github.com/google/btree v1.0.0 // indirect
	github.com/hdevalence/ed25519consensus v0.2.0 // indirect
	github.com/holiman/uint256 v1.3.2 // indirect
	github.com/planetscale/vtprotobuf v0.6.0 // indirect
	github.com/shamaton/msgpack/v2 v2.2.0 // indirect
	github.com/stretchr/testify v1.12.1 // indirect
	github.com/tetratelabs/wazero v1.12.0 // indirect
	github.com/tyler-smith/go-bip39 v1.1.0 // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
	golang.org/x/crypto v0.60.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
	google.golang.org/protobuf v1.36.12 // indirect
)

replace github.com/dittochain/ditto => ../..
