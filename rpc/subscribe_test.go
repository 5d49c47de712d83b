package rpc

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

func TestEventsHaveCometsShape(t *testing.T) {
	n := startNode(t, Config{})
	n.commit("before")
	txs, blocks, headers := n.dial(), n.dial(), n.dial()
	txs.call(7, "subscribe", `{"query":"tm.event='Tx' AND note.text CONTAINS 'b'"}`).want(t)
	blocks.call(1, "subscribe", `{"query":"tm.event='NewBlock'"}`).want(t)
	headers.call(1, "subscribe", `{"query":"tm.event='NewBlockHeader' AND block.height>2"}`).want(t)
	n.commit("a", "b")
	n.commit()

	event := txs.next()
	event.want(t, "data.type", "'tendermint/event/Tx'", "data.value.TxResult.height", "'2'", "data.value.TxResult.index", "1",
		"events", fmt.Sprintf("{'tm.event':['Tx'],'tx.hash':['%s'],'tx.height':['2'],'note.text':['b']}", hashOf("b")))
	if string(event.ID) != "7" || !strings.Contains(event.at("query"), "CONTAINS") {
		t.Errorf("id %s, query %s", event.ID, event.at("query"))
	}
	blocks.next().want(t, "data.type", "'tendermint/event/NewBlock'", "data.value.block.data.txs.len", "2", "data.value.result_finalize_block.tx_results.len", "2")
	blocks.next().want(t, "data.value.block.header.height", "'3'")
	headers.next().want(t, "data.value.header.height", "'3'", "events.tm/event", "['NewBlockHeader']")
}

func TestSubscribingAndUnsubscribing(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxSubscriptions: 2}})
	ws := n.dial()
	const blocks, txs = `["tm.event='NewBlock'"]`, `["tm.event='Tx'"]`
	ws.call(1, "subscribe", `["tm.event='Newblock'"]`).wantError(t, jsonrpc.CodeInvalidParams, "must be NewBlock")
	ws.call(1, "subscribe", `["tm.event='NewBlock' AND a.b='c'"]`).wantError(t, jsonrpc.CodeInvalidParams, "a block has no a.b")
	ws.call(1, "subscribe", blocks).want(t)
	ws.call(2, "subscribe", blocks).wantError(t, jsonrpc.CodeInternal, "already subscribed")
	ws.call(3, "ditto_subscribe", "{}").want(t, "from", "1")
	ws.call(4, "subscribe", txs).wantError(t, jsonrpc.CodeLimit, "limit of 2 subscriptions")
	ws.call(5, "unsubscribe", txs).wantError(t, jsonrpc.CodeInternal, "not found")
	ws.call(6, "unsubscribe", blocks).want(t)
	ws.call(7, "ditto_unsubscribe", "{}").want(t)
	ws.call(8, "subscribe", blocks).want(t)
	ws.call(9, "unsubscribe_all", "{}").want(t)
	ws.call(10, "subscribe", txs).want(t)
	for _, tx := range []string{"a", "b", "c"} {
		n.commit(tx)
		ws.next().want(t, "events.note/text", "['"+tx+"']")
	}
}

func TestBlockStreamRunsFromThePastIntoThePresent(t *testing.T) {
	const past, total = 100, 300
	n := startNode(t, Config{})
	for i := range past {
		n.commit(fmt.Sprint(i + 1))
	}
	ws := n.dial()
	ws.write(request(1, "ditto_subscribe", `{"from":5}`))
	for i := past; i < total; i++ {
		n.commit(fmt.Sprint(i + 1))
	}
	ws.next().want(t, "from", "5")
	for height := 5; height <= total; height++ {
		ws.next().want(t, "block.height", fmt.Sprint(height), "block.txs.0.events.0.attributes.0.value", quoted(height))
	}
}

func TestAGapEndsASubscriptionWithAnError(t *testing.T) {
	n := startNode(t, Config{})
	n.commit("a", "b")
	n.commit()
	n.with(func() { n.torn = 1 })
	ws := n.dial()
	ws.call(1, "ditto_subscribe", `{"from":1}`).want(t)
	ws.next().wantError(t, jsonrpc.CodeInternal, "unexpected EOF")

	n.with(func() { n.earliest = 2 })
	ws.call(2, "ditto_subscribe", `{"from":1}`).wantError(t, jsonrpc.CodeInternal, "lowest height is 2")
	ws.call(3, "ditto_subscribe", `{"from":3}`).want(t)
	n.with(func() { n.earliest = 4 })
	n.commit()
	n.commit()
	ws.next().wantError(t, jsonrpc.CodeInternal, "subscription was canceled (reason: height 3 is not available, lowest height is 4)")
	ws.call(4, "ditto_subscribe", `{"headers_only":true}`).want(t, "from", "5")
}

func TestTheOtherEvents(t *testing.T) {
	n := startNode(t, Config{})
	events, validators := n.dial(), n.dial()
	events.call(1, "subscribe", `{"query":"tm.event='Vote'"}`).want(t)
	events.call(2, "subscribe", `{"query":"tm.event='NewBlockEvents'","page":"1","per_page":"1","order_by":"asc"}`).want(t)
	validators.call(1, "subscribe", `{"query":"tm.event='ValidatorSetUpdates'"}`).want(t)
	n.with(func() { n.changed = 2 })
	n.commit("a", "b")
	n.commit()
	events.next().want(t, "data.type", "'tendermint/event/NewBlockEvents'", "data.value", "{'height':'1','events':[],'num_txs':'2'}")
	validators.next().want(t, "events.block/height", "['2']", "data.value.validator_updates.len", "1", "data.value.validator_updates.0.voting_power", "'0'",
		"data.value.validator_updates.0.address", n.get("/validators?height=1").at("validators.0.address"))
}
