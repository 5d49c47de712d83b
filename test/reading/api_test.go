package reading

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testnet"
)

func get[T any](t *testing.T, url string) (reply T) {
	t.Helper()
	response, err := (&http.Client{Timeout: patience}).Get(url)
	testnet.Check(t, err)
	defer response.Body.Close()
	testnet.Check(t, json.NewDecoder(response.Body).Decode(&reply))
	return reply
}

func TestAFollowerAnswersWalletsOnEachOfItsPorts(t *testing.T) {
	t.Parallel()
	cluster := testnet.StartCluster(t, testnet.Options{})
	follower := cluster.AddFollower()
	process := cluster.Start(follower, "--api.listen", "127.0.0.1:0", "--grpc.listen", "tcp://127.0.0.1:0")
	url := cluster.URL(follower)
	testnet.AwaitHeight(t, url, 1)
	process.AwaitOutput(t, "msg=running")
	ports := regexp.MustCompile(`REST and gRPC.* address=(\S+)`).FindAllStringSubmatch(process.Output(), -1)
	if len(ports) != 2 {
		t.Fatal(process.Output())
	}
	api, grpc := "http://"+ports[0][1], "http://"+ports[1][1]

	for route, operations := range get[struct{ Paths map[string]object }](t, api+"/openapi.json").Paths {
		if operations["get"] == nil {
			continue
		}
		failure := get[struct {
			Code    int
			Message string
		}](t, api+regexp.MustCompile(`\{\w+\}`).ReplaceAllString(route, "1234"))
		if failure.Code == 12 || strings.Contains(failure.Message, "unknown query path") {
			t.Errorf("%s is declared, and nothing answers it: %s", route, failure.Message)
		}
	}

	var listed []string
	for key, more := "", true; more; more = key != "" {
		page := get[struct {
			Accounts   []struct{ Address string }
			Pagination struct {
				NextKey string `json:"next_key"`
			}
		}](t, grpc+"/cosmos/auth/v1beta1/accounts?pagination.limit=3&pagination.key="+key)
		for _, account := range page.Accounts {
			listed = append(listed, account.Address)
		}
		key = page.Pagination.NextKey
	}
	for i := range devnet.Accounts {
		if !slices.Contains(listed, devnet.Address(i)) {
			t.Errorf("account %d is not in %v", i, listed)
		}
	}

	send := object{"tx": signSend(t, 0, 0, devnet.Address(1), 1)}
	for _, want := range []struct {
		method string
		code   int
	}{{"check_tx", 0}, {"broadcast_tx_commit", 0}, {"check_tx", 32}} {
		if got := mustCall[struct{ Code int }](t, url, want.method, send); got.Code != want.code {
			t.Errorf("%s gave code %d, want %d", want.method, got.Code, want.code)
		}
	}
	if account := get[struct{ Info struct{ Sequence string } }](t, url+"/cosmos/auth/v1beta1/account_info/"+devnet.Address(0)); account.Info.Sequence != "1" {
		t.Errorf("the sequence is %q", account.Info.Sequence)
	}
}
