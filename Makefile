GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
COMMIT := $(shell git rev-parse HEAD 2>/dev/null)
BUILD := CGO_ENABLED=0 go build -ldflags '-X github.com/dittochain/ditto/internal/version.commit=$(COMMIT)'
PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64

.PHONY: build test race lint dist

build:
	$(BUILD) -o bin/ ./cmd/...

test:
	go test ./...

race:
	go test -race -timeout 30m ./...

lint:
	go vet ./...
	$(GOLANGCI_LINT) run ./...

# One static archive for each platform, and their checksums.
dist:
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		mkdir -p dist/$$platform; \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(BUILD) -trimpath -o dist/$$platform/ ./cmd/dittod; \
		tar -czf dist/dittod-$$platform.tar.gz -C dist/$$platform dittod; \
		rm -r dist/$$platform; \
	done
	cd dist && shasum -a 256 *.tar.gz > SHA256SUMS

include $(wildcard make/*.mk)
