package client_test

import (
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/node"
)

var (
	nodeURL   string
	queueWasm []byte
)

func TestMain(m *testing.M) {
	dev := must(node.StartDev(node.DevOptions{Validators: 1}))
	defer dev.Close()
	nodeURL, queueWasm = dev.URL(0), must(testwasm.Load("queue"))
	m.Run()
}
