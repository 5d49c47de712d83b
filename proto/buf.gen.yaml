version: v2
plugins:
  - local: protoc-gen-go
    out: ..
    opt: module=github.com/dittochain/ditto
  - local: protoc-gen-go-vtproto
    out: ..
    opt:
      - module=github.com/dittochain/ditto
      - features=marshal+unmarshal+size
