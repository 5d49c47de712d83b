.PHONY: chaos crash endurance fuzz-peers

# Four and then seven validators in network namespaces, for ten minutes. Needs root, iproute2 and nftables.
chaos:
	go tool -n dittod >/dev/null
	go test ./test/network -exec 'unshare --net --mount' -run '^TestChaos$$' -full -v -timeout 30m

# A crash at every write, twenty rounds of SIGKILL, and a snapshot of 100,000 accounts.
crash:
	go test ./node -run CrashAtEachWrite -full -v -timeout 60m
	go test ./test/network -run 'KillingAll|JoinsAPrunedChain' -full -v -timeout 30m

# Thirty minutes of steady load with retention set.
endurance:
	go test ./test/network -run LevelOff -full -v -timeout 40m

fuzz-peers:
	go test ./node -run '^$$' -fuzz FuzzPeerMessages -fuzztime $(FUZZTIME)
	go test ./node/internal/batch -run '^$$' -fuzz FuzzOnlyTheSignedBytesAreValid -fuzztime $(FUZZTIME)
