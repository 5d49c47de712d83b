package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// terminal returns the side that a person types on and reads, and the side that a program has.
func terminal(t *testing.T) (person, program *os.File) {
	person, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	t.Cleanup(func() { _ = person.Close() })
	number, err := unix.IoctlGetInt(int(person.Fd()), unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(int(person.Fd()), unix.TIOCSPTLCK, 0)
	}
	if err == nil {
		program, err = os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|unix.O_NOCTTY, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = program.Close() })
	return person, program
}

func TestANodeGetsOneSignatureForEachYes(t *testing.T) {
	d := newDesk(t)
	person, program := terminal(t)
	fmt.Fprint(person, "y\ny\nn\n")
	_, err := d.runWith(program, io.Discard, "tx bank send dev0 dev1 5ustake --timeout 20s"+priced)
	if got := d.broadcasts.Load(); got != 2 || err == nil || !strings.Contains(err.Error(), "not signed again") {
		t.Errorf("the node has %d signatures: %v", got, err)
	}
}

func TestAPersonSeesATransactionThatWasPipedIn(t *testing.T) {
	d := newDesk(t)
	person, program := terminal(t)
	_, err := d.runWith(strings.NewReader(d.works("", "tx bank send dev0 dev1 54321ustake"+unsigned)), program, "tx sign - --from dev0")
	_ = program.Close()
	if seen, _ := io.ReadAll(person); err != nil || !strings.Contains(string(seen), "54321") {
		t.Errorf("%v: %q", err, seen)
	}
}
