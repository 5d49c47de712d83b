.PHONY: node-soak node-mutants chaos crash endurance fuzz-peers

FIRST ?= 1

# The random search through whole nodes on virtual time.
node-soak: SEEDS = 1000
node-soak:
	go test -c -o bin/node-sim ./node/internal/sim
	@bin/node-sim -soak -seeds $(SEEDS) -first $(FIRST)

# Takes each of the node's own rules out in turn. MUTANTS='-only room -seeds 100' narrows the run and searches for each.
node-mutants:
	go run ./node/internal/mutants $(MUTANTS)

# Four and then seven validators in network namespaces, for ten minutes. Needs root, iproute2 and nftables.
chaos:
	go tool -n dittod >/dev/null
	go test ./test/network -exec 'unshare --net --mount' -run '^TestChaos$$' -full -v -timeout 30m

# A crash at every write, twenty rounds of SIGKILL, and a snapshot of 100,000 accounts.
crash:
	go test ./node/internal/sim -run CrashAtEachWrite -full -v -timeout 60m
	go test ./test/network -run 'KillingAll|JoinsAPrunedChain' -full -v -timeout 30m

# Thirty minutes of steady load with retention set.
endurance:
	go test ./test/network -run LevelOff -full -v -timeout 40m

fuzz-peers:
	go test ./node/internal/sim -run '^$$' -fuzz FuzzPeerMessages -fuzztime $(FUZZTIME)
	go test ./node/internal/batch -run '^$$' -fuzz FuzzOnlyTheSignedBytesAreValid -fuzztime $(FUZZTIME)
