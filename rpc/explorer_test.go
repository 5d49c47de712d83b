package rpc

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
)

// countingNetwork counts how often a switch was operated.
type countingNetwork struct{ operated atomic.Int64 }

func (*countingNetwork) Switches() (bool, []bool) { return false, []bool{true, true} }
func (c *countingNetwork) SetAttack(bool)         { c.operated.Add(1) }

func (c *countingNetwork) SetRunning(int, bool) error {
	c.operated.Add(1)
	return nil
}

func (c *countingNetwork) SendTraffic(context.Context) error {
	c.operated.Add(1)
	return nil
}

func (n *fakeNode) fetch(method, path, body string, header map[string]string) (int, http.Header, string) {
	r := must(http.NewRequest(method, n.url+path, strings.NewReader(body)))
	r.Header.Set("Content-Type", "application/json")
	for name, value := range header {
		r.Header.Set(name, value)
	}
	r.Host = cmp.Or(header["Host"], r.Host)
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		n.t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, response.Header, string(must(io.ReadAll(response.Body)))
}

func TestExplorerIsServedUnderAStrictPolicyUnlessTurnedOff(t *testing.T) {
	on, off := startNode(t, Config{}), startNode(t, Config{NoExplorer: true, Dev: new(countingNetwork)})
	for path, want := range map[string]string{"/explorer": "<title>Ditto explorer", "/explorer/main.js": "import", "/explorer/config.json": `"switches":false`} {
		_, header, body := on.fetch(http.MethodGet, path, "", nil)
		if policy := header.Get("Content-Security-Policy"); !strings.Contains(body, want) || !strings.HasPrefix(policy, "default-src 'none'") {
			t.Errorf("%s: %.80q under %q", path, body, policy)
		}
		if _, _, body := off.fetch(http.MethodGet, path, "", nil); strings.Contains(body, want) {
			t.Errorf("%s is served though the explorer is off", path)
		}
	}
	for _, n := range []*fakeNode{on, off} {
		read, _, _ := n.fetch(http.MethodGet, "/explorer/dev/switches", "", nil)
		if posted, _, _ := n.fetch(http.MethodPost, "/explorer/dev/attack", "{}", nil); read != http.StatusNotFound || posted < http.StatusNotFound {
			t.Errorf("the switches answer with %d and %d", read, posted)
		}
	}
}

func TestOnlyTheExplorersOwnPageOperatesTheSwitches(t *testing.T) {
	network := new(countingNetwork)
	n := startNode(t, Config{Dev: network, CORSOrigins: []string{"*"}})
	for _, path := range []string{"/explorer/dev/attack", "/explorer/dev/validator", "/explorer/dev/traffic"} {
		for _, header := range []map[string]string{
			{"Sec-Fetch-Site": "cross-site"},
			{"Sec-Fetch-Site": "same-site"},
			{"Origin": "https://other.example"},
			{"Origin": "chrome-extension://abc"},
			{"Content-Type": "text/plain"},
			{"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
		} {
			n.fetch(http.MethodPost, path, "{}", header)
		}
		n.fetch(http.MethodGet, path, "", nil)
		n.fetch(http.MethodPost, path, "", map[string]string{"Content-Type": ""})
		_, preflight, _ := n.fetch(http.MethodOptions, path, "", map[string]string{"Origin": "https://other.example"})
		if network.operated.Load() != 0 || preflight.Get("Access-Control-Allow-Origin") != "" {
			t.Fatalf("%s is open to other sites", path)
		}
		own := map[string]string{"Origin": n.url, "Sec-Fetch-Site": "same-origin"}
		if _, _, body := n.fetch(http.MethodPost, path, `{"validator":1}`, own); network.operated.Swap(0) != 1 {
			t.Errorf("%s: %s", path, body)
		}
	}
	if _, _, body := n.fetch(http.MethodPost, "/explorer/dev/validator", `{"validator":2}`, nil); !strings.Contains(body, "no validator 2") {
		t.Errorf("a validator out of range: %s", body)
	}
}
