.PHONY: state-long state-fuzz state-bench

state-long: ## many more random runs of the state store against its model, with crashes
	go test ./vm/internal/state -run TestAgainstTheModel -seeds 500 -timeout 30m

state-fuzz: ## fuzz snapshot chunks and light-client proofs for a minute each
	go test ./vm/internal/state -run '^$$' -fuzz FuzzChunk -fuzztime 1m -parallel 1
	go test ./sdk/light -run '^$$' -fuzz FuzzProofs -fuzztime 1m -parallel 1

state-bench: ## the state store, signature checks and proofs
	go test ./vm/internal/state -run '^$$' -bench Blocks -benchtime 1x
	go test ./vm/internal/state ./vm/internal/secp ./sdk/light -run '^$$' -bench 'EmptyBlock|Verify'
