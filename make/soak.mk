SEEDS ?= 100000

.PHONY: soak figures

# The random search for breaks of safety or progress in consensus.
soak:
	go run ./cmd/dittolab soak --seeds $(SEEDS)

# The figures of docs/evaluation.md.
figures:
	go run ./cmd/dittolab paper --out docs/figures
