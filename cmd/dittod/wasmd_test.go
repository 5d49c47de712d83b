package main

import (
	"io"
	"strings"
	"testing"

	"github.com/dittochain/ditto/cmd/internal/program"
)

func execute(t *testing.T, line string) error {
	root := rootCommand()
	root.SetArgs(strings.Fields(line))
	root.SetOut(io.Discard)
	return program.Execute(t.Context(), root)
}

func TestWhatWasmdAloneHasIsRefusedWithItsReason(t *testing.T) {
	for path, flags := range foreignFlags {
		for _, flag := range flags {
			if err := execute(t, path+" --"+flag.name+"=true --help"); (err == nil) != (flag.reason == "") || err != nil && !strings.Contains(err.Error(), flag.reason) {
				t.Errorf("%s --%s: %v", path, flag.name, err)
			}
		}
	}
	for path, reason := range foreignCommands {
		if err := execute(t, path+" x --from y"); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
