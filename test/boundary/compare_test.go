package boundary

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/tx"
)

var (
	seed  = flag.Uint64("seed", 1, "of the generated cases")
	count = flag.Int("cases", 1000, "how many cases to generate")
)

func contractAt(n uint64) string { return tx.EncodeAddress(devnet.Prefix, tx.ContractAddress(1, n)) }

// All cases start in first, which is the admin of the others.
var first, second, third = contractAt(1), contractAt(2), contractAt(3)

// probe is one case: a script for first to execute.
type probe struct {
	name, script string
	notes        []string // the keys under which it may store what it saw, in any contract
	differs      bool     // docs/contracts.md says so
}

// bench makes probes.
type bench struct {
	*rand.Rand
	probes []probe
	notes  []string
	keys   int

	single, odd bool // what is being made may have one oddity; and has it
}

// note returns the step that stores what was seen last.
func (b *bench) note() string {
	b.keys++
	key := fmt.Sprint(noted, b.keys)
	b.notes = append(b.notes, key)
	return step(write, key, seen)
}

func (b *bench) add(name, script string) {
	b.probes, b.notes = append(b.probes, probe{name: name, script: script, notes: b.notes}), nil
}

func TestTheBoundaryIsThatOfWasmd(t *testing.T) {
	if *wasmd == "" {
		t.Skip("it needs -wasmd")
	}
	code := must(exec.Command("go", "run", "github.com/dittochain/ditto/vm/internal/wasm/wasmtest/mirror").Output())
	ours, theirs := connect(t, startDitto(t)), connect(t, startWasmd(t))
	for _, s := range []*side{ours, theirs} {
		create := tx.Instantiate{Sender: alice, Admin: first, CodeID: 1, Label: "mirror", Msg: []byte(`""`), Funds: must(tx.ParseCoins("1000000uatom,1000000ustake"))}
		testnet.Check(t, s.submit(tx.StoreCode{Sender: alice, Wasm: code}, tx.StoreCode{Sender: alice, Wasm: code}, create, create, create)().Err())
	}
	compareGRPC(t, ours, theirs)

	b := &bench{Rand: rand.New(rand.NewPCG(*seed, 0))}
	b.limits()
	b.spellings()
	for i := range *count {
		b.add(fmt.Sprint("generated case ", i), b.script(first, 0))
	}
	b.differences() // last, since the states then part
	var failed, differed, notes int
	for probes := range slices.Chunk(b.probes, 20) {
		var results [2][]func() result
		for i, s := range []*side{theirs, ours} {
			for _, p := range probes {
				results[i] = append(results[i], s.submit(tx.Execute{Sender: alice, Contract: first, Msg: []byte(message(p.script))}))
			}
		}
		results[0][len(probes)-1]()
		for i, p := range probes {
			wanted, got := results[0][i](), results[1][i]()
			want, have := theirs.observe(p, wanted), ours.observe(p, got)
			failed, notes = failed+int(min(wanted.Code, 1)), notes+strings.Count(strings.Join(want, "\n"), "\n"+noted)
			if same := slices.Equal(have, want); same && p.differs {
				t.Errorf("%s no longer differs", p.name)
			} else if !same && p.differs {
				differed++
			} else if !same {
				t.Errorf("%s\n%s\n  logs: %.300q\n        %.300q\n  script: %.500q", p.name, contrast(want, have), wanted.Log, got.Log, strings.ReplaceAll(p.script, "\x00", ""))
			}
		}
	}
	t.Logf("%d cases, of which %d fail on wasmd and %d differ as documented; contracts noted %d things that they saw", len(b.probes), failed, differed, notes)
}

// contrast shows the first line that differs.
func contrast(want, have []string) string {
	want, have = append(want, "nothing more"), append(have, "nothing more")
	i := 0
	for want[i] == have[i] {
		i++
	}
	from := 0
	for from+400 < min(len(want[i]), len(have[i])) && want[i][:from+400] == have[i][:from+400] {
		from += 200
	}
	return fmt.Sprintf("  wasmd: %.600q\n  Ditto: %.600q", want[i][from:], have[i][from:])
}

// observe lists the outcome, the data, the events and all that the contracts noted.
func (s *side) observe(p probe, r result) []string {
	lines := []string{fmt.Sprint("code ", r.Codespace, " ", r.Code), "data " + string(r.Data)}
	for _, event := range r.Events {
		if slices.ContainsFunc(event.Attributes, func(a chain.Attribute) bool { return a.Key == "msg_index" }) {
			lines = append(lines, fmt.Sprint(event))
		}
	}
	for _, key := range p.notes {
		for _, contract := range []string{first, second, third} {
			if note := s.stored(contract, key); note != "" {
				lines = append(lines, key+" "+normal(note))
			}
		}
	}
	return lines
}

func (s *side) stored(contract, key string) string {
	var response pb.QueryRawContractStateResponse
	must(s.Query(s.t.Context(), pb.PathRawContractState, 0, &pb.QueryRawContractStateRequest{Address: contract, QueryData: []byte(key)}, &response))
	return string(response.Data)
}

var (
	// The words for a malformed query or a refused address come from Go's libraries on wasmd.
	malformed = regexp.MustCompile(`^\{"error":\{"invalid_request":\{"error":".*","request"`)
	refusal   = regexp.MustCompile(`(?is)^(invalid (address|bech32)|decoding bech32|empty address|address not norm|unknown address).*`)
	port2     = regexp.MustCompile(`,"ibc2_port":"\w+"`)
)

// normal gives what a contract saw one spelling, without the differences that docs/contracts.md lists for all cases.
func normal(note string) string {
	var answer struct{ Ok struct{ Ok []byte } }
	if json.Unmarshal([]byte(note), &answer) == nil && len(answer.Ok.Ok) > 0 {
		return "answer " + normal(port2.ReplaceAllString(string(answer.Ok.Ok), ""))
	}
	decoder := json.NewDecoder(strings.NewReader(note))
	decoder.UseNumber()
	if value := any(nil); json.Valid([]byte(note)) && decoder.Decode(&value) == nil {
		note = string(must(json.Marshal(value)))
	}
	return refusal.ReplaceAllString(malformed.ReplaceAllString(note, "malformed "), "refused")
}
