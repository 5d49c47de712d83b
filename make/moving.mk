.PHONY: moving moving-large moving-fuzz

moving: build ## move a wasmd chain on which dapps.mjs has run; needs WASMD=PATH, DAPPS=FOLDER and Node.js
	@test -x "$(WASMD)" -a -d "$(DAPPS)" || { echo "WASMD must name wasmd, and DAPPS a folder with the files of test/cosmjs/dapps-sources.tsv" >&2; exit 2; }
	cd test/cosmjs && $(NPM_INSTALL)
	node test/cosmjs/moving.mjs --wasmd "$(abspath $(WASMD))" --dir "$(DAPPS)" $(MOVING_FLAGS)

moving-large: ## import an export of a million accounts and 1 GB, and report time and peak memory; needs 5 GB of disk
	go test ./test/moving -run Large -full -count 1 -v -timeout 60m

moving-fuzz: ## fuzz the reader of large JSON, and the import
	go test ./vm/internal/jsonfile -run '^$$' -fuzz Fuzz -fuzztime $(FUZZTIME)
	go test ./vm -run '^$$' -fuzz FuzzImport -fuzztime $(FUZZTIME) -fuzzminimizetime 2s
