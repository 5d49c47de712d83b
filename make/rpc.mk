NPM_INSTALL := npm install --no-package-lock --no-audit --no-fund --loglevel=error

.PHONY: cosmjs wasmd dapps explorer explorer-types keplr registry rpc-fuzz rpc-long rpc-bench

cosmjs: build ## unchanged CosmJS against a development chain (needs Node.js)
	cd test/cosmjs && $(NPM_INSTALL) && node run.mjs

dapps: build ## Astroport, DAO DAO and cw721 from the folder DAPPS; DAPPS_FLAGS='--transcript FILE --gas FILE' keeps what to compare
	@test -d "$(DAPPS)" || { echo "DAPPS must name a folder with the files of test/cosmjs/dapps-sources.tsv" >&2; exit 2; }
	cd test/cosmjs && $(NPM_INSTALL)
	node test/cosmjs/run.mjs dapps --dir "$(DAPPS)" $(DAPPS_FLAGS)

wasmd: build ## wasmd's CLI and grpcurl against Ditto, and every answer beside wasmd's own; needs WASMD=PATH and grpcurl
	cd test/wasmd && $(NPM_INSTALL) && WASMD=$(abspath $(WASMD)) node --experimental-websocket run.mjs
	go test ./test/cli -run TakesTurns -count 1 -wasmd $(abspath $(WASMD))

explorer-types: ## check the types of the explorer's JavaScript
	cd test/explorer && $(NPM_INSTALL) && npx tsc -p ../../rpc/internal/explorer

explorer: build explorer-types ## the explorer in Chromium; SCREENSHOTS=DIR keeps a picture of every page
	cd test/explorer && node --test-reporter=spec explorer.test.mjs && node --test-reporter=spec wallet.test.mjs

keplr: build ## Keplr's own packages against a development chain; CW20=FILE takes that token in place of ours
	cd test/keplr && $(NPM_INSTALL) --ignore-scripts && node --test --test-force-exit --test-reporter=spec keplr.test.mjs

registry: ## check chain.json and assetlist.json against the schemas in REGISTRY, a clone of cosmos/chain-registry
	go test ./rpc -run RegistrySchemas -v -chain-registry $(abspath $(or $(REGISTRY),$(error set REGISTRY)))

rpc-fuzz: ## fuzz the parsers of requests, queries, and files of transactions and keys for a minute each
	go test ./internal/eventquery -run '^$$' -fuzz FuzzParse -fuzztime 1m -fuzzminimizetime 1s -parallel 1
	for target in internal/format/cosmos:FuzzTransactions internal/format/jsontext:FuzzIsValid internal/format/jsontext:FuzzWriter \
		rpc/internal/jsonrpc:FuzzParse rpc/internal/jsonrpc:FuzzURL sdk/txfile:FuzzRead cmd/dittod/internal/keyring:FuzzUnarmour; do \
		go test ./$${target%:*} -run '^$$' -fuzz $${target#*:} -fuzztime 1m -fuzzminimizetime 1s -parallel 1 || exit; \
	done

rpc-long: ## search a million transactions on a running node
	go test ./test/reading -run TestFirstPage -v -timeout 1h -matches 1000000

rpc-bench: ## what storing and indexing a transaction costs
	go test ./node/internal/index -run '^$$' -bench Store -benchtime 1000000x
