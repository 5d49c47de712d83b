.PHONY: wasmvm wasmvm-bench wasm-gas wasm-flood wasm-compile wasm-fuzz wasm-arm64 wasmd-boundary

wasmvm: ## compare the engine with wasmvm on random calls (needs a C compiler); WASMVM='-seed 2 -calls 2000' varies them
	cd test/wasmvm && CGO_ENABLED=1 go test . $(WASMVM)

wasmvm-bench: ## time a token transfer on both; CW20 is the absolute path of wasmd's cw20_base.wasm
	cd test/wasmvm && CGO_ENABLED=1 go test -run '^$$' -bench Transfer . -cw20 $(CW20)

wasm-gas: ## time per unit of gas for the worst use of each price
	go test ./vm/internal/wasm -run '^$$' -bench Gas -benchtime 5x

wasm-flood: ## flood a node with the slowest contracts per unit of gas; FLOOD='-validators 4' floods a network, and -rpc URL any node
	go test -tags flood ./vm/internal/wasm -run '^$$' -bench Flood -benchtime 1x $(FLOOD)

wasm-compile: ## time and memory to compile the hardest accepted modules; takes about half an hour
	go test ./vm/internal/wasm/rewrite -run '^$$' -bench Compile -benchtime 1x -timeout 2h

wasm-fuzz: ## fuzz the validator and the rewriter for ten minutes
	go test ./vm/internal/wasm/rewrite -run '^$$' -fuzz FuzzRewrite -fuzztime 10m -fuzzminimizetime 1x

wasm-arm64: ## run the engine's tests and the pinned results on arm64 (needs qemu-user)
	GOARCH=arm64 go test -exec qemu-aarch64 -timeout 1h ./vm/internal/wasm/...
	GOARCH=arm64 go test -exec qemu-aarch64 -timeout 1h ./vm -run 'ArePinned|CachesAndRestarts'

wasmd-boundary: ## compare what contracts meet here and on wasmd; WASMD is its absolute path or URL, and BOUNDARY='-seed 2 -cases 5000' varies the cases
	@test -n "$(WASMD)" || { echo "give wasmd: make $@ WASMD=/path/to/wasmd"; exit 1; }
	go test ./test/boundary -count 1 -v -timeout 30m -wasmd $(WASMD) $(BOUNDARY)
