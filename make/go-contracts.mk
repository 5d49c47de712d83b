.PHONY: cosmjs-go contract-fuzz

cosmjs-go: build ## CosmJS uploads and calls the Go contracts (needs Node.js)
	cd test/cosmjs && $(NPM_INSTALL) && node --test-reporter=spec go-contracts.test.mjs

contract-fuzz: ## fuzz the contract SDK's JSON reader for a minute
	go test ./sdk/contract/internal/typedjson -run '^$$' -fuzz FuzzDecode -fuzztime 1m -fuzzminimizetime 1s -parallel 1
