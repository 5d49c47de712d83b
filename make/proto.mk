PROTO_TOOLS := github.com/bufbuild/buf/cmd/buf@v1.75.0 \
	google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12 \
	github.com/planetscale/vtprotobuf/cmd/protoc-gen-go-vtproto@v0.6.0

.PHONY: proto proto-tools
proto: ## regenerate internal/format/pb from proto/ (needs `make proto-tools` once)
	cd proto && PATH="$$PATH:$$(go env GOPATH)/bin" buf generate

proto-tools: ## install the generators that `make proto` runs
	for tool in $(PROTO_TOOLS); do go install $$tool || exit; done
