package sim

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

const delay = 100 * time.Millisecond

// calm is dittolab sim's default scenario.
func calm(protocol Protocol, validators int) Scenario {
	return Scenario{
		Protocol: protocol, Validators: validators, Network: Uniform,
		Delay: delay, Timeout: 5 * time.Second, Duration: 2 * time.Minute, Rate: 10_000, BatchWait: 100 * time.Millisecond, Seed: 1,
	}
}

func measure(t *testing.T, s Scenario, changes ...func(*Scenario)) Report {
	t.Helper()
	for _, change := range changes {
		change(&s)
	}
	report, err := Measure(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func onWAN(s *Scenario)    { s.Network = WAN }
func attacked(s *Scenario) { s.Attack = s.Duration }
func briefly(s *Scenario)  { s.Duration = 10 * time.Second }

func TestCommitTakesFiveFiveAndSevenDelays(t *testing.T) {
	for protocol, want := range map[Protocol]float64{Ditto: 5, Jolteon: 5, DiemBFT: 7} {
		for _, validators := range []int{4, 10} {
			if r := measure(t, calm(protocol, validators), briefly); r.CommitDelays != want || r.Fallbacks != 0 || r.CommittedBlocks < 45 {
				t.Errorf("%s at %d validators: %+v, want %v delays", protocol, validators, r, want)
			}
		}
	}
}

func TestJolteonLeadsDiemBFTByOneRoundOnTheWAN(t *testing.T) {
	jolteon, diem := measure(t, calm(Jolteon, 10), onWAN, briefly), measure(t, calm(DiemBFT, 10), onWAN, briefly)
	if lead, round := diem.CommitMillis-jolteon.CommitMillis, 10_000/float64(jolteon.CommittedBlocks); lead < 0.9*round || lead > 1.1*round {
		t.Errorf("a lead of %.0f ms, with rounds of %.0f ms", lead, round)
	}
}

func TestOnlyDittoAndVABACommitUnderLeaderAttack(t *testing.T) {
	for _, network := range []Network{Uniform, WAN} {
		reports := map[Protocol]Report{}
		for _, protocol := range protocols {
			reports[protocol] = measure(t, calm(protocol, 4), attacked, func(s *Scenario) { s.Network = network })
		}
		if reports[Jolteon].CommittedBlocks != 0 || reports[DiemBFT].CommittedBlocks != 0 {
			t.Errorf("%s: a baseline committed: %+v", network, reports)
		}
		ditto, vaba := reports[Ditto], reports[VABA]
		if vaba.CommittedBlocks < 80 || 5*ditto.CommittedBlocks < 4*vaba.CommittedBlocks || 5*ditto.CommittedTxs < 4*vaba.CommittedTxs {
			t.Errorf("%s: Ditto %+v is below 80%% of VABA %+v", network, ditto, vaba)
		}
	}
}

// The worst case is an attack that ends just after it has caught the steady state's chance: one
// timeout, then a whole run of fallbacks at 10 delays each, then the block's own 5.
func TestDittoReturnsToTheFastPath(t *testing.T) {
	for attack, fallbacks := range map[time.Duration]time.Duration{time.Second: 1, 8 * time.Second: 5, 18 * time.Second: 25, 48 * time.Second: 125, 179 * time.Second: 125} {
		bound := 6*time.Second + (10*fallbacks+6)*delay
		r := measure(t, calm(Ditto, 4), func(s *Scenario) { s.Attack, s.Duration = attack, attack+bound })
		if r.RecoveryMillis == nil || r.Fallbacks == 0 {
			t.Errorf("not back within %v of an attack of %v: %+v", bound, attack, r)
		}
	}
}

func TestMessagesGrowLinearlyWhenCalmAndQuadraticallyInTheFallback(t *testing.T) {
	for _, validators := range []int{4, 10, 20} {
		peers := float64(validators - 1)
		if perPeer := measure(t, calm(Ditto, validators), briefly).MessagesPerBlock / peers; perPeer < 2 || perPeer > 2.6 {
			t.Errorf("%d validators: %.2f messages a block for each peer, want a proposal and a vote", validators, perPeer)
		}
		r := measure(t, calm(VABA, validators), briefly)
		if perLink := r.MessagesPerBlock / peers / (peers + 1); perLink < 10 || perLink > 13 {
			t.Errorf("%d validators: %.2f messages a fallback on each link, want about 11", validators, perLink)
		}
		if r.FallbackDelays < 9 || r.FallbackDelays > 9.5 {
			t.Errorf("%d validators: a fallback takes %v delays, want 9", validators, r.FallbackDelays)
		}
	}
}

func TestCrashedValidatorsCostOneTimeout(t *testing.T) {
	for validators, tolerated := range map[int]int{4: 1, 10: 3} {
		whole := measure(t, calm(Ditto, validators))
		r := measure(t, calm(Ditto, validators), func(s *Scenario) { s.Crashed = tolerated })
		if r.Fallbacks != 1 || 5*r.CommittedBlocks < 4*whole.CommittedBlocks {
			t.Errorf("%d of %d down: %+v, against %d blocks with all up", tolerated, validators, r, whole.CommittedBlocks)
		}
	}
}

func TestThreeOfTwentyCrashedHardlyMoveTheMedianLatency(t *testing.T) {
	shorter := func(s *Scenario) { s.Duration = 40 * time.Second } // which only gives the one timeout more weight
	whole := measure(t, calm(Ditto, 20), onWAN, shorter)
	r := measure(t, calm(Ditto, 20), onWAN, shorter, func(s *Scenario) { s.Crashed = 3 })
	if r.Latency.P50 == 0 || r.Latency.P50 >= 1.5*whole.Latency.P50 {
		t.Errorf("median %v ms, against %v ms with all up", r.Latency.P50, whole.Latency.P50)
	}
}

func TestAScenarioDependsOnItsSeedAlone(t *testing.T) {
	s := calm(VABA, 7)
	first := measure(t, s, onWAN, briefly)
	if again := measure(t, s, onWAN, briefly); again != first {
		t.Errorf("%+v, then %+v", first, again)
	}
	if s.Seed++; measure(t, s, onWAN, briefly) == first {
		t.Error("another seed changed nothing")
	}
}

func TestSmallAndIdleChainsRun(t *testing.T) {
	for _, protocol := range protocols {
		for validators := 1; validators <= 3; validators++ {
			busy := measure(t, calm(protocol, validators), briefly)
			quiet := measure(t, calm(protocol, validators), briefly, func(s *Scenario) { s.Rate = 0 })
			if busy.CommittedTxs < 80_000 || busy.CommittedTxs > 100_000 || quiet.CommittedTxs != 0 || quiet.CommittedBlocks < 3 {
				t.Errorf("%s at %d validators: busy %+v, idle %+v", protocol, validators, busy, quiet)
			}
		}
	}
}

func TestLatencyWeighsEachTransaction(t *testing.T) {
	got := summarize([]wait{{0, time.Second, 900}, {10 * time.Second, 11 * time.Second, 100}})
	if want := (Latency{Mean: 1500, P50: 555.56, P99: 10_900}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestBadScenariosAreRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(*Scenario){
		`protocol "raft"`:  func(s *Scenario) { s.Protocol = "raft" },
		"1 to 100, not 0":  func(s *Scenario) { s.Validators = 0 },
		"0 to 1, which":    func(s *Scenario) { s.Crashed = 2 },
		`network "lan"`:    func(s *Scenario) { s.Network = "lan" },
		"rate must be":     func(s *Scenario) { s.Rate = -1 },
		"attack cannot":    func(s *Scenario) { s.Attack = -1 },
		"delay must be":    func(s *Scenario) { s.Delay = 0 },
		"timeout must be":  func(s *Scenario) { s.Timeout = -time.Second },
		"duration must be": func(s *Scenario) { s.Duration = 2 * time.Hour },
	} {
		s := calm(Ditto, 4)
		spoil(&s)
		if _, err := Measure(t.Context(), s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// footprint counts the bytes that v reaches outside the simulator, so it trusts no report of the machine's.
func footprint(v reflect.Value, seen map[uintptr]bool) (bytes int) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() && !seen[v.Pointer()] {
			seen[v.Pointer()] = true
			bytes = int(v.Type().Elem().Size()) + footprint(v.Elem(), seen)
		}
	case reflect.Interface:
		bytes = footprint(v.Elem(), seen)
	case reflect.Struct:
		for i := 0; i < v.NumField() && v.Type().PkgPath() != reflect.TypeFor[world]().PkgPath(); i++ {
			bytes += footprint(v.Field(i), seen)
		}
	case reflect.Slice:
		bytes = v.Cap() * int(v.Type().Elem().Size())
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			bytes += footprint(v.Index(i), seen)
		}
	case reflect.Map:
		for entries := v.MapRange(); entries.Next(); {
			bytes += int(v.Type().Key().Size()+v.Type().Elem().Size()) + footprint(entries.Value(), seen)
		}
	}
	return bytes
}

func TestAMachineDoesNotGrowWithTheChain(t *testing.T) {
	for _, protocol := range protocols {
		s := calm(protocol, 4)
		s.Rate = 10
		b := newBench(s)
		b.start()
		var sizes []int
		for _, blocks := range []int{30, 330} {
			b.world.run(t.Context(), time.Hour, func() bool { return b.blocks >= blocks })
			sizes = append(sizes, footprint(reflect.ValueOf(b.world.nodes[0].machine), map[uintptr]bool{}))
		}
		if sizes[0] == 0 || sizes[1] > sizes[0]+300*8 {
			t.Errorf("%s: %d bytes after 30 blocks, and %d after 330", protocol, sizes[0], sizes[1])
		}
	}
}
