.PHONY: fuzz-vm fuzz-secp bench-vm

FUZZTIME ?= 1m

fuzz-vm: ## fuzz the transaction decoder and the reader of contracts' JSON
	go test ./vm/internal/txn -run '^$$' -fuzz FuzzDecode -fuzztime $(FUZZTIME) -fuzzminimizetime 5x
	go test ./vm/internal/abi -run '^$$' -fuzz FuzzParse -fuzztime $(FUZZTIME) -fuzzminimizetime 5x
	go test ./vm/internal/abi -run '^$$' -fuzz FuzzCustom -fuzztime $(FUZZTIME) -fuzzminimizetime 5x

fuzz-secp: ## fuzz our secp256k1 arithmetic and verification against decred's library
	go test ./vm/internal/secp/curve -run '^$$' -fuzz FuzzAgainstDecred -fuzztime $(FUZZTIME) -fuzzminimizetime 5x

bench-vm: ## time blocks with one and two workers, and storage for its gas; DITTO_CW20 names cw20_base.wasm
	go test ./vm -run '^$$' -bench Block
	go test ./vm/internal/module/wasm -run '^$$' -bench Storage -benchtime 1x
