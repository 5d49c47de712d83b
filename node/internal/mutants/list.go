package main

// firstFault let one validator stop the chain. The random search must find it unaided.
const firstFault = "refused-push-cancels-fetch"

// Each mutant replaces text that occurs once in a file. Its test is a package and the start of a test's name.
var mutants = []struct{ name, test, file, rule, without string }{
	// What is promised is on disk first.
	{"acknowledge-before-sync", "sim/TestCrashAtEachWrite", "ledger/signing.go", "return write.Commit(pebble.Sync)", "return write.Commit(pebble.NoSync)"},
	{"vote-before-sync", "driver/TestNothingLeaves", "driver/driver.go", "sync := effects.Sync || len(entries) > 0", "sync := len(entries) > 0"},
	{"execute-before-sync", "driver/TestNothingLeaves", "driver/driver.go", "sync := effects.Sync || len(entries) > 0", "sync := effects.Sync"},
	{"fetched-batch-unsynced", "pool/TestABatchThatWasFetched", "pool/execute.go", "if !due {", "if !due || true {"},
	{"sign-on-an-old-disk", "sim/TestOnlyABatchThatTheLedger", "epoch/custody.go", "if forgotten && b.Number", "if forgotten && false && b.Number"},
	{"sign-without-a-record", "sim/TestAValidatorOnAnOld", "epoch/custody.go", "record, recordErr := c.ledger.Signing()",
		"record, recordErr := &ledger.Signing{Identity: identity}, error(nil)"},

	// Availability.
	{firstFault, "sim/TestAValidatorThatStarves", "pool/receive.go", "_, twice := p.judging[ref.Hash]",
		"if a.pushed && !p.mayQueue(ref) && !p.wants(execution, ref) { p.unwant(ref); return nil }; _, twice := p.judging[ref.Hash]"},
	{"proposers-share-a-list", "pool/TestNothingThatAnOrigin", "pool/order.go", "reason{proposed, proposer}", "reason{proposed, 0}"},
	{"proposers-share-a-room", "pool/TestNothingThatAnOrigin", "pool/room.go", "if o.proposers[proposer] == nil {", "if proposer = 0; o.proposers[proposer] == nil {"},
	{"later-batches-shut-out-the-next", "pool/TestBatchesBehindAGap", "pool/room.go", " || s.number == p.executed.Last(s.origin)+1", ""},
	{"propose-beyond-the-room", "pool/TestAVoterHasRoom", "pool/order.go", " && p.fitsQueue(s)", ""},
	{"one-batch-fills-a-room", "pool/TestOneBatchDoesNotFill", "pool/room.go", "maxHeld = 2 * oneBlock", "maxHeld = 99 * oneBlock"},
	{"debts-stop-the-chain", "pool/TestNoDebtHoldsUp", "pool/room.go", "time.Since(p.movedAt) > p.cfg.Patience", "false"},
	{"ask-one-peer-only", "pool/TestACommittedBatchIsAsked", "pool/fetch.go", "peers[(w.offset+w.attempts)%len(peers)]", "peers[w.offset%len(peers)]"},
	{"vote-without-signatures", "sim/TestABadlySigned", "pool/receive.go", "verdicts[i] == nil && !a.committed", "verdicts[i] == nil && false"},
	{"stay-with-a-swallowing-validator", "sim/TestAFollowerGetsPast", "forward/client.go", "c.leave(late.peer)", ""},
	{"believe-one-refusal", "sim/TestAFollowerGetsPast", "forward/client.go", "!c.opinions.Allow()", "true"},
	{"validators-share-snapshots", "statesync/TestNoPeerUsesUp", "statesync/server.go", "case p.opener == peer:", "case true:"},

	// Unpaid bytes and work.
	{"queue-without-room", "pool/TestBatchesBehindAGap", "pool/room.go", "p.origins[s.origin].queue.within(queueRoom)", "true"},
	{"proposals-without-room", "pool/TestBatchesBehindAGap", "pool/wants.go", "p.bears(ref.Origin, why.who)", "true"},
	{"no-window", "pool/TestPushesCountOnly", "pool/pool.go", " && ref.Number <= last+window", ""},
	{"restart-gives-new-room", "pool/TestBatchesBehindAGap", "pool/pool.go", "p.hold(contents, o.proposedBy(o.index))", "p.hold(contents, nil)"},
	{"origin-owes-nothing", "pool/TestAnOriginGetsUnpaid", "pool/execute.go", "o.queue.owe(unpaid, block.Time)", ""},
	{"proposer-owes-nothing", "pool/TestAProposerGetsVotes", "pool/execute.go", "o.proposedBy(block.Proposer).owe(unpaid, block.Time)", ""},
	{"propose-for-a-debtor", "pool/TestAnOriginInDebt", "pool/order.go", "; p.origins[id].served() {", "; true {"},
	{"skipped-gas-is-free", "pool/TestSkippedGas", "pool/room.go", "o.price(0, tx.Work()) + ", ""},
	{"lost-variants-are-free", "pool/TestVariantsThatLose", "pool/execute.go", "h.account.owe(h.cost, time.Now())", "_ = time.Now"},
	{"refused-variants-are-free", "pool/TestVariantsThatLose", "pool/receive.go", "if a.payer != nil {", "if false {"},
	{"passed-over-is-free", "pool/TestABlockCannotBePadded", "pool/order.go", "p.chargePassedOver(block, refs)", ""},
	{"backdating-is-free", "pool/TestABlockCannotBePadded", "pool/order.go", "owe(batchCost, p.datedAt)", "owe(batchCost, block.Time)"},
	{"repeated-references", "pool/TestABlockCannotBePadded", "pool/order.go", "(named && ref.Number != before+1)", "(named && before == 0)"},
	{"compile-without-limit", "pool/TestOnlySoManyUploads", "pool/receive.go", "o.compiles += tx.Uploads()", ""},
	{"past-price-is-payment", "pool/TestAPastPrice", "pool/execute.go", " && p.meetsPresentRules(b, tx)", ""},
	{"copies-are-debt", "pool/TestACopyOf", "pool/execute.go", "	return ran", "	return false"},
	{"old-copies-are-free", "sim/TestCopiesOfAPruned", "pool/room.go", "excuseBlocks = 64", "excuseBlocks = 1 << 40"},
	{"copies-without-limit", "pool/TestACopyOf", "pool/execute.go", "o.excusedTo += price", ""},
	{"past-price-for-ever", "sim/TestAPastPriceStops", "executor/executor.go", "void = errVoid", "_ = errVoid"},
	{"uploads-risk-nothing", "mempool/TestAValidatorInDebtTakes", "mempool/risk.go", "pending.uploads <= uploads", "uploads >= 0"},
	{"near-timeouts-risk-nothing", "sim/TestTransactionsThatTimeOut", "mempool/groups.go", "case m.mayExpire(tx):", "case false:"},
	{"signers-chain-rooms-together", "mempool/TestOneRace", "mempool/groups.go", "m.usage.joint.with(tx)", "size{}"},
	{"granters-pay-for-ever", "mempool/TestGranteesTogether", "mempool/groups.go", "fees.Add(&fees, &g.fees)", ""},
	{"client-runs-up-the-debt", "sim/TestAClientWhose", "mempool/risk.go", "m.halvings == 0 ||", "true ||"},
	{"hand-over-without-size", "pool/TestAValidatorThatHasLeft", "pool/room.go", "o.queue.taken < leaverRoom", "true"},
	{"hand-over-without-end", "pool/TestAValidatorThatHasLeft", "pool/execute.go", "p.origins[id].leaver = nil", "_ = id"},
	{"restart-reopens-hand-over", "handover/TestLeavers", "handover/handover.go", "!found || leaver.Over(tip)", "!found"},
	{"leaver-keeps-quiet", "sim/TestARemovedValidatorSays", "epoch/epoch.go", "e.mempool.Abandon()", ""},

	// Old authority, time and panics.
	{"consensus-from-anyone", "sim/TestRetiredShares", "driver/driver.go", "peer < len(d.cfg.Epoch.Validators) || consensus.IsRequest(message)", "true"},
	{"ended-epoch-believes", "sim/TestRetiredShares", "driver/former.go", "if consensus.IsRequest(message) {", "if true {"},
	{"one-certificate-stops", "sim/TestRetiredShares", "certify/certify.go", "len(c.dissent) <= c.cfg.Validators-threshold.Quorum(c.cfg.Validators)", "false"},
	{"no-certificate-stops", "sim/TestANodeWithAWrongState", "certify/certify.go", "len(c.dissent) <= c.cfg.Validators-threshold.Quorum(c.cfg.Validators)", "true"},
	{"start-before-genesis", "sim/TestValidatorsWait", "epoch/open.go", "start = genesis", ""},
	{"forwarding-unguarded", "forward/TestAPanic", "forward/forward.go", "cause := recover()", "cause := any(nil)"},
}
