package moving

import (
	"bufio"
	"crypto/sha256"
	"encoding/base64"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/tx"
)

var full = flag.Bool("full", false, "import a million accounts and 1 GB")

// writeLarge adds accounts with keys and two coins each to the sample, and then entries to its contract's storage
// until the file has a size. It returns how many of those there are.
func (d desk) writeLarge(name string, accounts, size int) (entries int) {
	file, err := os.Create(d.path(name))
	check(d, err)
	defer file.Close()
	w, written, rest := bufio.NewWriterSize(file, 1<<20), 0, d.sample
	put := func(format string, args ...any) {
		n, _ := fmt.Fprintf(w, format, args...) // Flush gives the fault
		written += n
	}
	upTo := func(mark string) {
		before, after, _ := strings.Cut(rest, mark)
		put("%s%s", before, mark)
		rest = after
	}
	account := func(i int) (address, key string) {
		sum := sha256.Sum256(fmt.Append(nil, i))
		raw := tx.AccountAddress(append([]byte{2}, sum[:]...))
		return tx.EncodeAddress(devnet.Prefix, raw[:]), base64.StdEncoding.EncodeToString(append([]byte{2}, sum[:]...))
	}
	rest = strings.Replace(rest, `"3"}, {"denom": "ustake", "amount": "2000001893"`, fmt.Sprintf(`"%d"}, {"denom": "ustake", "amount": "%d"`, 3+accounts, 2000001893+5*accounts), 1)
	upTo(`"accounts": [`)
	for i := range accounts {
		address, key := account(i)
		put(`{"@type":"/cosmos.auth.v1beta1.BaseAccount","address":%q,"pub_key":{"@type":"/cosmos.crypto.secp256k1.PubKey","key":%q},"sequence":"9"},`, address, key)
	}
	upTo(`"balances": [`)
	for i := range accounts {
		address, _ := account(i)
		put(`{"address":%q,"coins":[{"denom":"uatom","amount":"1"},{"denom":"ustake","amount":"5"}]},`, address)
	}
	upTo(`"eyJ2YWx1ZSI6MX0="}`)
	for noise, value := rand.NewChaCha8([32]byte{}), make([]byte, 180); written < size; entries++ {
		_, _ = noise.Read(value)
		put(`,{"key":"FF%063d0","value":%q}`, entries, base64.StdEncoding.EncodeToString(value))
	}
	put("%s", rest)
	check(d, w.Flush())
	return entries
}

// measure runs dittod, and holds it to 1 GB of memory.
func (d desk) measure(what, words string) string {
	cmd, start := exec.Command(testnet.Binary(d), strings.Fields(words)...), time.Now()
	cmd.Dir = d.dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		d.Fatalf("%s: %v\n%s", what, err, output)
	}
	peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" {
		peak *= 1024
	}
	d.Logf("%s: %.0f s, of which %.0f s on the CPU, and %d MB of memory at the peak", what, time.Since(start).Seconds(),
		(cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), peak/1e6)
	if peak >= 1e9 {
		d.Errorf("%s took more than 1 GB", what)
	}
	return string(output)
}

// Even the small size takes several writes to disk and several steps of the tree.
func TestALargeExportImportsInBoundedMemory(t *testing.T) {
	d, accounts, size := newDesk(t), 10_000, 8_000_000
	if *full {
		accounts, size = 1_000_000, 1_000_000_000
	}
	entries := d.writeLarge("large.json", accounts, size)
	t.Logf("%d MB: %d accounts, and %d entries in one contract", size/1e6, accounts, entries)
	report := d.measure("the import", "init n0 --home n0 --chain-id new-1 --from-export large.json")
	if !strings.Contains(report, fmt.Sprintf("balances (%d): moved", accounts+12)) || !strings.Contains(report, fmt.Sprintf("storage (%d): moved", entries+2)) {
		t.Fatal(report)
	}
	check(t, os.Remove(d.path("large.json")))
	d.measure("building the first state, and an export", "export --home n0 --output-document again.json")
	file, err := os.Open(d.path("again.json"))
	check(t, err)
	defer file.Close()
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, 1<<20)
	for lines.Scan() {
		if strings.HasPrefix(lines.Text(), `{"key":"FF`) {
			entries--
		} else if strings.Contains(lines.Text(), `[{"denom":"uatom","amount":"1"},{"denom":"ustake","amount":"5"}]`) {
			accounts--
		}
	}
	if lines.Err() != nil || entries != 0 || accounts != 0 {
		t.Fatalf("the export lacks %d entries and %d balances: %v", entries, accounts, lines.Err())
	}
}
