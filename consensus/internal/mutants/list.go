package main

// A mutant is consensus without one rule. Rules that back each other up go together.
type mutant struct {
	name  string
	test  string // the start of the name of the scripted test that must fail
	edits []edit
}

// An edit replaces text that occurs once in a file under consensus/.
type edit struct{ file, rule, without string }

const (
	steady    = "internal/ditto/steady.go"
	fallback  = "internal/ditto/fallback.go"
	protocol  = "internal/ditto/ditto.go"
	custody   = "internal/ditto/custody.go"
	agreement = "internal/mvba/mvba.go"
	broadcast = "internal/mvba/broadcast.go"
	election  = "internal/mvba/election.go"
	keys      = "internal/quorum/keys.go"
	tally     = "internal/quorum/tally.go"
	replica   = "internal/replica/replica.go"
	blocks    = "internal/replica/blocks.go"
	rounds    = "internal/replica/rounds.go"
	records   = "internal/replica/records.go"
	fetch     = "internal/replica/fetch.go"
	statement = "internal/wire/statement.go"
	baseline  = "baseline/baseline.go"
	timeouts  = "baseline/timeouts.go"
)

var mutants = []mutant{
	// The traps of docs/consensus.md.
	{"trap01-vote-on-old-view", "TestTrap01", []edit{{steady, "b.Parent.View == b.View &&", ""}}},
	{"trap02-quorum-2f+1", "TestTrap02", []edit{{keys, "Q: threshold.Quorum(n)", "Q: min(threshold.Quorum(n), (n-1)/3*2+1)"}}},
	{"trap03-ignore-timeout-qcs", "TestTrap03", []edit{
		{steady, "if !d.Raise(from, &m.QC) {", "if m.QC.View > d.High.View && !d.Raise(from, &m.QC) {"},
	}},
	{"trap04-compare-with-live-qc", "TestTrap04", []edit{
		{fallback, "\tswitch {\n\tcase f.mvba.Started():", "\tswitch f.sent = d.High.ID; {\n\tcase f.mvba.Started():"},
	}},
	{"trap05-keep-decision", "TestTrap05", []edit{
		{fallback, "d.Post(machine.Everyone, halt.Encode())", ""},
		{protocol, "d.Decision != nil && to == machine.Everyone", "false"},
		{steady, " || d.Decision != nil) {", ") {"},
	}},
	{"trap05-drop-early-messages", "TestTrap05", []edit{
		{fallback, "d.early.Add(from, m)", ""},
		{agreement, "\t\ta.held.Add(from, m)\n", ""},
	}},
	{"trap06-predicate-on-locked", "TestTrap06", []edit{
		{broadcast, "has passed it.\n\t\treturn machine.Valid", "has passed it.\n\t\treturn machine.Invalid"},
	}},
	{"trap07-start-view-without-qc", "TestTrap07", []edit{
		{fallback, "d.castVote(d.Tip.ID, machine.Everyone)",
			"d.castVote(d.Tip.ID, machine.Everyone)\n" +
				"d.High, d.Decision, d.Ready = wire.QC{ID: d.Tip.ID}, nil, true\n" +
				"d.Raised(wire.Rank{})"},
	}},
	{"trap08-vote-no-with-lock", "TestTrap08", []edit{{election, "held != nil {", "held != nil && noCert == (wire.Signature{}) {"}}},
	{"trap08-yes-is-second-share", "TestTrap08", []edit{{statement, "\"ditto/yes/1\"", "\"ditto/second/1\""}}},
	{"trap09-too-few-unlocks", "TestTrap09", []edit{{broadcast, "uint64(len(m.Unlocks)) != m.Wave-1-locked", "false"}}},
	{"trap09-unchecked-unlocks", "TestTrap09", []edit{
		{broadcast, "if !a.keys.Verify(from, wire.ClaimUnlock", "if false && !a.keys.Verify(from, wire.ClaimUnlock"},
	}},
	{"trap09-any-lock", "TestTrap09", []edit{
		{broadcast, "!a.keys.Verify(from, wire.ClaimCoin.InWave(a.view, locked), m.Coin) || ", ""},
	}},
	{"trap10-share-after-no", "TestTrap10", []edit{{broadcast, "if a.wave.abandoned() || !a.keys.Verify", "if !a.keys.Verify"}}},
	{"trap10-leave-without-voting", "TestTrap10", []edit{{election, "a.vote(m.Cert)", ""}}},
	{"trap10-no-without-certificate", "TestTrap10", []edit{{election, "!a.keys.Verify(from, a.inWave(wire.ClaimNo), m.Cert)", "false"}}},
	{"trap11-no-sync", "TestTrap11", []edit{{records, "r.effects.Sync = true", ""}, {rounds, "r.effects.Sync = true", ""}}},
	{"trap11-forget-vote", "TestTrap11", []edit{{records, "r.saved = r.Promises\n", "r.Promises.Voted = wire.ID{}\n"}}},
	{"trap11-forget-timeout", "TestTrap11", []edit{{records, "r.saved = r.Promises\n", "r.Promises.Closed = 0\n"}}},
	{"trap11-forget-high-qc", "TestTrap11", []edit{{records, "if r.highChanged {", "if false {"}}},
	{"trap11-forget-blocks", "TestTrap11", []edit{{records, "r.blocksChanged && i <", "false && i <"}}},
	{"trap11-forget-value", "TestTrap11", []edit{{broadcast, "a.host.Keep(m)", ""}}},
	{"trap11-forget-first-share", "TestTrap11", []edit{{agreement, "w.peers[peer].seen.add(wire.Value)", ""}}},
	{"trap11-forget-lock", "TestTrap11", []edit{{broadcast, "a.host.Note(from, m)", ""}}},
	{"trap11-forget-votes-of-wave", "TestTrap11", []edit{{agreement, "\t\tw.sent.add(m.Kind)\n", ""}}},
	{"trap12-no-leading-after-timeout", "TestTrap12", []edit{{steady, "if !backingOff || !d.closed() {", "if !d.closed() {"}}},
	{"trap12-time-out-while-fetching", "TestTrap12", []edit{
		{protocol, "\t\td.runRound(tick)\n", "\t\td.runRound(tick)\ncase !d.closed() && d.Expired(nil, tick):\nd.timeOut()\n"},
	}},
	{"trap12-batch-holds-timer", "TestTrap12", []edit{
		{steady, "\tcase machine.Invalid:", "\tcase machine.Missing:\nd.RestartTimer()\ncase machine.Invalid:"},
	}},
	{"trap13-no-periodic-repeat", "TestTrap13", []edit{{protocol, "d.repeat(machine.Everyone)", ""}}},
	{"trap13-no-repeat-on-reconnect", "TestTrap13", []edit{{protocol, "d.repeat(peer)", ""}}},
	{"trap13-no-answer-to-laggard", "TestTrap13", []edit{{steady, "m.QC.Less(d.High.Rank) || ", ""}}},
	{"trap14-answer-proof-early", "TestTrap14", []edit{
		{fallback, "\tcase m.View > next || d.fallback == nil:",
			"\tcase m.Kind == wire.Proof && d.fallback == nil && m.QC == d.High:\n" +
				"d.Send(from, &wire.Message{Kind: wire.ProofShare, View: next, Hash: m.QC.Hash, Share: d.Keys.Sign(wire.ClaimProof.About(m.QC.ID))})\n" +
				"case m.View > next || d.fallback == nil:"},
	}},
	{"trap15-no-view-in-statements", "TestTrap15", []edit{{statement, "Rank: Rank{View: view}, ", ""}}},

	// The steady state.
	{"commit-on-one-qc", "TestABlockCommits", []edit{{protocol, "return len(certified) - 1\n", "return len(certified)\n"}}},
	{"vote-after-timeout", "TestNoVoteFor", []edit{{steady, "return !d.closed() &&", "return true &&"}}},
	{"vote-twice", "TestTrap11", []edit{
		{steady, "d.Promises.Voted.Less(b.Rank) &&", "(d.Promises.Voted.Less(b.Rank) || d.latest.Less(b.Rank)) &&"},
	}},
	{"vote-across-a-gap", "TestNoVoteFor", []edit{{steady, "b.Parent.Round+1 == b.Round", "true"}}},
	{"vote-on-unchecked-parent", "TestNoVoteFor", []edit{{steady, "if d.Certified(b.Proposer, &b.Parent) {", "if true {"}}},
	{"leader-claims-fallback", "TestNoVoteFor", []edit{{blocks, " || b.Fallback != fallback", ""}}},
	{"unchecked-batches", "TestBothPaths", []edit{{rounds, "if len(b.Batches) > 0 {\n\t\tverdict", "if false {\n\t\tverdict"}}},
	{"unchecked-time", "TestBothPaths", []edit{{rounds, "&& ahead > 0", "&& false"}}},
	{"unchecked-qcs", "TestForgedQCs", []edit{{blocks, "if !r.Certified(from, qc) {", "if false {"}}},
	{"unchecked-combination", "TestABad", []edit{{tally, "err == nil && k.verify(s, cert)", "err == nil"}}},
	{"no-epoch-in-statements", "TestCertificatesOfOtherEpochs", []edit{{statement, "chainID), epoch)", "chainID), 0)"}}},
	{"observers-count", "TestObserversHaveNoSay", []edit{{replica, "from >= r.Keys.N && m.Kind > wire.Halt", "false"}}},
	{"unproved-pages", "TestPagesMust", []edit{{fetch, " || !r.Certified(from, proof)", ""}}},

	// The fallback.
	{"enter-on-f+1-timeouts", "TestTimeoutsNeed", []edit{{steady, "d.timedOut >= d.Keys.Q", "d.timedOut > d.Keys.F"}}},
	{"count-a-timeout-twice", "TestTimeoutsNeed", []edit{{steady, " || d.timeouts[from] {", " {"}}},
	{"count-old-timeouts", "TestTimeoutsOfAnEarlierView", []edit{{steady, " || m.QC.View != d.High.View", ""}}},
	{"enter-after-decision", "TestADecidedFallback", []edit{{steady, " && d.Decision == nil {", " {"}}},
	{"share-for-low-proof", "TestALowProof", []edit{
		{fallback, "\t\td.Inform(from)\n",
			"f.Send(from, &wire.Message{Kind: wire.ProofShare, View: f.view, Hash: qc.Hash, Share: d.Keys.Sign(wire.ClaimProof.About(qc.ID))})\n"},
	}},
	{"predicate-without-snapshot", "TestThePredicate", []edit{{fallback, "b.Parent.Less(f.snapshot) &&", "false &&"}}},
	{"predicate-on-old-view", "TestThePredicate", []edit{{fallback, " || b.Parent.View+1 != f.view", ""}}},
	{"predicate-on-any-round", "TestThePredicate", []edit{{fallback, " || b.Parent.Round+1 != b.Round", ""}}},
	{"predicate-on-unchecked-parent", "TestThePredicate", []edit{{fallback, "\tcase !d.Certified(from, &b.Parent):\n", ""}}},
	{"predicate-on-short-rota", "TestThePredicate", []edit{{fallback, "len(b.Rota) < d.Keys.Q", "len(b.Rota) == 0"}}},
	{"predicate-without-batches", "TestBothPaths", []edit{{fallback, "return d.Judge(b)", "return machine.Valid"}}},
	{"two-first-shares", "TestThePredicate", []edit{{broadcast, "a.wave.peers[from].seen.add(wire.Value)", ""}}},
	{"unchecked-lock", "TestForgedLocks", []edit{
		{broadcast, " || !a.keys.Verify(from, a.onValueOf(wire.ClaimFirst, from, m.Hash), m.Cert)", ""},
	}},
	{"unchecked-leader-lock", "TestForgedLocks", []edit{
		{election, "!a.keys.Verify(from, a.onValueOf(wire.ClaimFirst, a.wave.leader, m.Hash), m.Cert)", "false"},
	}},
	{"unchecked-fin", "TestTheCoin", []edit{
		{broadcast, " && a.keys.Verify(sender, a.onValueOf(wire.ClaimSecond, sender, fin.value), fin.cert)", ""},
	}},
	{"coin-share-too-early", "TestTheCoin", []edit{{broadcast, "w.coin.Len() > a.keys.F", "true"}}},
	{"halt-with-unchecked-coin", "TestForgedDecisions", []edit{
		{election, "keys.Verify(from, wire.ClaimCoin.InWave(m.View, m.Wave), m.Coin) &&", "true &&"},
	}},
	{"unchecked-halt", "TestForgedDecisions", []edit{{fallback, "if mvba.VerifyHalt(d.Keys, from, m) {", "if true {"}}},

	// Lost and copied records.
	{"sign-while-recovering", "TestRecoveryNeeds", []edit{{replica, " && !cfg.Recover", ""}}},
	{"recover-a-view-early", "TestRecoveryNeeds", []edit{{custody, "d.High.View+2", "d.High.View+1"}}},
	{"sign-on-from-an-old-copy", "TestAnOldCopy", []edit{{custody, "d.Signs = false", ""}}},

	// The baselines.
	{"baseline-commit-across-a-gap", "TestOnlyConsecutive", []edit{
		{baseline, " || certified[first].Round+uint64(p.depth-1) != certified[len(certified)-1].Round", ""},
	}},
	{"baseline-vote-after-timeout", "TestOneVote", []edit{{baseline, "proposal != nil && !p.closed()", "proposal != nil"}}},
	{"jolteon-build-below-tc", "TestJolteons", []edit{{baseline, " || b.Parent.Round < highestRound(m.TC)", ""}}},
	{"jolteon-short-tc", "TestJolteons", []edit{{timeouts, "len(tc.Timeouts) < p.Keys.Q || ", ""}}},
	{"diembft-no-lock", "TestDiemBFTKeeps", []edit{{baseline, "if b.Parent.Round < lock {", "if false {"}}},
}
