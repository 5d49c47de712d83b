.PHONY: mutants fuzz-consensus

# Takes each rule out of consensus in turn. MUTANTS='-only trap09 -seeds 5000' narrows and deepens the run.
mutants:
	go run ./consensus/internal/mutants $(MUTANTS)

FUZZTIME ?= 1m

fuzz-consensus:
	go test ./consensus/internal/wire -run '^$$' -fuzz FuzzDecode -fuzztime $(FUZZTIME)
	go test ./consensus -run '^$$' -fuzz FuzzReceive -fuzztime $(FUZZTIME) -fuzzminimizetime 2s
