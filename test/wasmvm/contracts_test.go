package wasmvm

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

var (
	seed  = flag.Uint64("seed", 1, "of the random calls")
	calls = flag.Int("calls", 200, "to each contract")
	more  = flag.String("contracts", "", "patterns of more .wasm files to compare, separated by spaces")
)

// scripts lists calls for the contracts whose names start with the key. The first sets the contract up.
// $n is a small number, $i any i32, $a an address and $b bytes.
var scripts = map[string]string{
	"queue": `instantiate {}
		execute {"enqueue":{"value":$n}}
		execute {"enqueue":{"value":$i}}
		execute {"dequeue":{}}
		query {"count":{}}
		query {"sum":{}}
		query {"reducer":{}}
		query {"list":{}}
		query {"open_iterators":{"count":$n}}
		migrate {}`,
	"hackatom": `instantiate {"verifier":"alice","beneficiary":"bob"}
		instantiate {"verifier":"$a","beneficiary":"$a"}
		execute {"release":{"denom":"ustake"}}
		execute {"user_errors_in_api_calls":{}}
		execute {"message_loop":{}}
		execute {"panic":{}}
		query {"verifier":{}}
		query {"get_int":{}}
		query {"recurse":{"depth":0,"work":$n}}
		query {"recurse":{"depth":$n,"work":1}}
		sudo {"steal_funds":{"recipient":"$a","amount":[{"denom":"ustake","amount":"$n"}]}}
		migrate {"verifier":"$a"}`,
	"cyberpunk": `instantiate {}
		execute {"argon2":{"mem_cost":$n,"time_cost":1}}
		execute {"allocate_large_memory":{"pages":$n}}
		execute {"allocate_large_memory":{"pages":1$n0}}
		execute {"cpu_loop":{}}
		execute {"panic":{}}
		execute {"unreachable":{}}
		execute {"mirror_env":{}}
		execute {"debug":{}}
		query {"mirror_env":{}}
		query {"denoms":{}}`,
	"reflect": `instantiate {}
		execute {"change_owner":{"owner":"$a"}}
		execute {"reflect_msg":{"msgs":[{"bank":{"send":{"to_address":"$a","amount":[{"denom":"ustake","amount":"$n"}]}}}]}}
		execute {"reflect_sub_msg":{"msgs":[{"id":$n,"reply_on":"always","gas_limit":$n,"msg":{"custom":{"raw":"$b"}}}]}}
		reply {"gas_used":$n,"id":$n,"result":{"ok":{"events":[{"type":"$a","attributes":[]}],"data":"AAAA$b","msg_responses":[]}}}
		query {"sub_msg_result":{"id":$n}}
		query {"owner":{}}
		query {"capitalized":{"text":"$a"}}
		query {"chain":{"request":{"bank":{"balance":{"address":"$a","denom":"$a"}}}}}
		query {"raw":{"contract":"$a","key":"$b"}}`,
	"ibc_reflect": `instantiate {"reflect_code_id":$n}
		query {"list_accounts":{}}
		query {"account":{"channel_id":"$a"}}
		migrate {}`,
	"cw20_base": "instantiate " + newToken + `
		execute {"transfer":{"recipient":"$a","amount":"$n"}}
		execute {"burn":{"amount":"$n"}}
		execute {"send":{"contract":"$a","amount":"$n","msg":"$b"}}
		execute {"increase_allowance":{"spender":"$a","amount":"$n"}}
		execute {"transfer_from":{"owner":"$a","recipient":"$a","amount":"$n"}}
		query {"all_accounts":{"start_after":"$a","limit":$n}}
		query {"all_allowances":{"owner":"$a"}}
		query {"token_info":{}}`,
	"cw1_whitelist": `instantiate {"admins":["alice"],"mutable":true}
		execute {"update_admins":{"admins":["$a","$a"]}}
		execute {"execute":{"msgs":[{"bank":{"burn":{"amount":[]}}}]}}
		query {"admin_list":{}}`,
}

const newToken = `{"name":"Token","symbol":"TOK","decimals":6,"initial_balances":[{"address":"alice","amount":"1000000000000"}]}`

var placeholder = regexp.MustCompile(`\$[niab]`)

func fill(random *rand.Rand, text string) string {
	return placeholder.ReplaceAllStringFunc(text, func(p string) string {
		switch p {
		case "$n":
			return fmt.Sprint(random.IntN(60))
		case "$i":
			return fmt.Sprint(int32(random.Uint32()))
		case "$a":
			return []string{"alice", "alice", "alice", "bob", "bob", "zoë", "Carol", ""}[random.IntN(8)]
		}
		return strings.Trim(string(must(json.Marshal(randomBytes(random, random.IntN(9))))), `"`)
	})
}

func randomBytes(random *rand.Rand, n int) []byte {
	out := make([]byte, n)
	for i := range out {
		out[i] = byte(random.Uint32())
	}
	return out
}

func TestRandomCallsAgree(t *testing.T) {
	var paths []string
	for _, pattern := range append([]string{filepath.Join(must(testwasm.Dir()), "*.wasm")}, strings.Fields(*more)...) {
		paths = append(paths, must(filepath.Glob(pattern))...)
	}
	for _, path := range paths {
		for name, script := range scripts {
			if !strings.HasPrefix(filepath.Base(path), name) {
				continue
			}
			t.Run(filepath.Base(path), func(t *testing.T) {
				code := must(os.ReadFile(path))
				if _, err := wasm.Inspect(code); err != nil && strings.Contains(err.Error(), "1.0 or later") {
					t.Skip(err)
				}
				runScript(newPair(t, code), strings.Split(script, "\n"))
			})
		}
	}
}

func runScript(p *pair, lines []string) {
	random := rand.New(rand.NewPCG(*seed, 0))
	for i := range *calls {
		entry, message, _ := strings.Cut(strings.TrimSpace(lines[min(i, 1)*random.IntN(len(lines))]), " ")
		message = fill(random, message)
		if i > 0 && entry != "reply" && random.IntN(10) == 0 { // the contract's parser gets its turn too
			at := random.IntN(len(message))
			message = message[:at] + string(rune(' '+random.IntN(95))) + message[at+1:]
		}
		p.call(entry, fill(random, "$a"), message)
	}
}

// The float contract draws arguments for each float instruction, NaNs and subnormals among them, and runs it.
func TestFloatsAgree(t *testing.T) {
	p := newPair(t, testwasm.Read(t, "floaty_2.0"))
	var instructions []string
	if err := json.Unmarshal(p.call("query", "", `{"instructions":{}}`), &instructions); err != nil || len(instructions) < 70 {
		t.Fatalf("%d instructions: %v", len(instructions), err)
	}
	random := rand.New(rand.NewPCG(*seed, 0))
	for _, instruction := range instructions {
		for range *calls / 4 {
			args := p.call("query", "", fmt.Sprintf(`{"random_args_for":{"instruction":%q,"seed":%d}}`, instruction, random.Uint64()))
			p.call("query", "", fmt.Sprintf(`{"run":{"instruction":%q,"args":%s}}`, instruction, args))
		}
	}
}
