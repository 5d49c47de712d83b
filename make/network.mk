.PHONY: node-soak node-mutants node-faults node-upgrade chaos crash endurance fuzz-peers

FIRST ?= 1

# The random search through whole nodes on virtual time.
node-soak: SEEDS = 1000
node-soak:
	go test -c -o bin/node-sim ./node/internal/sim
	@bin/node-sim -soak -seeds $(SEEDS) -first $(FIRST)

# Takes each of the node's own rules out in turn. MUTANTS='-only room -seeds 100' narrows the run and searches for each.
node-mutants:
	go run ./node/internal/mutants $(MUTANTS)

# The scripted faults between real processes, and honest throughput beside a faulty validator.
node-faults: build
	go test ./node/internal/sim/faulty -full -bench . -benchtime 1x -dittolab $(CURDIR)/bin/dittolab -timeout 1h

RELEASE := 8d31fcb

bin/dittod-$(RELEASE):
	rm -rf $@.src && mkdir -p $@.src && git archive $(RELEASE) | tar -x -C $@.src
	cd $@.src && CGO_ENABLED=0 go build -buildvcs=false -o $(CURDIR)/$@ ./cmd/dittod
	rm -r $@.src

# A network that the last release made and runs is upgraded node by node under load.
node-upgrade: bin/dittod-$(RELEASE)
	go test ./test/network -run Upgraded -release $(CURDIR)/$< -count 1 -v -timeout 20m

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
