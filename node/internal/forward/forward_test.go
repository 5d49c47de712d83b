package forward

import (
	"context"
	"strings"
	"testing"

	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
)

type panicking struct{ Mempool }

func (panicking) Submit(context.Context, []byte) error { panic("a bug") }

func TestAPanicCostsOneClientItsAnswerOnEitherSide(t *testing.T) {
	network := &fixture.Network{}
	server := NewServer(network, panicking{}, nil, fixture.Log)
	fixture.Must(0, server.Receive(t.Context(), 4, p2p.ForwardRequest.OfCall(7, []byte{askSubmit, 1})[1:]))
	server.Wait()
	if _, body, _ := p2p.SplitNumber(network.Take()[0].Body); fixture.Must(decodeReply(body)).outcome != isUnable {
		t.Error("the validator answered ", body)
	}

	client := NewClient(ClientConfig{Outbox: NewOutbox(), Validators: func() []int { panic("a bug") }, Log: fixture.Log})
	if err := client.Submit(t.Context(), []byte{1})(); err == nil || !strings.Contains(err.Error(), "see its log") {
		t.Error("the follower answered ", err)
	}
}
